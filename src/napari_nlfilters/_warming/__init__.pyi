from .ahead import compile_ahead as compile_ahead
from .crew import Crew as Crew
from .tasks import everything as everything
