from .earlier_results import doubt_about as doubt_about, record_in as record_in
from .filtering import read_source as read_source, run_task as run_task
from .named_inputs import (
    NamedInput as NamedInput,
    input_from_file as input_from_file,
    read_inputs as read_inputs,
)
from .one_file import (
    fitted_on as fitted_on,
    methods_for as methods_for,
    methods_of_batch as methods_of_batch,
)
from .outcomes import FileOutcome as FileOutcome, tally as tally
from .plugin_readers import read_any as read_any
from .report import check_report_path as check_report_path, write_report as write_report
from .running import Batch as Batch, plan_batch as plan_batch, run_batch as run_batch
from .settings import Settings as Settings
from .sources import (
    InputFile as InputFile,
    expanded as expanded,
    with_sets as with_sets,
)
from .standing_out import (
    Finding as Finding,
    auto_warning as auto_warning,
    findings as findings,
    rounded as rounded,
)
from .targets import Task as Task, identity as identity, plan_tasks as plan_tasks
from .tiles import write_shading as write_shading
