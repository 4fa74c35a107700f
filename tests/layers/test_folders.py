import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from experiment import opened, picture, stack, write
from images import assert_same
from typer.testing import CliRunner

import napari_nlfilters as nl
from napari_nlfilters._cli.app import app
from napari_nlfilters._workbench import Chain, Entry, FolderRequest, FolderRun, command_line

MEDIAN = nl.Recipe(["median"])


@pytest.fixture(autouse=True)
def _files(npe2pm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("it's raw").mkdir()
    for number in range(4):
        write(f"it's raw/{number}.tif", stack(number), "ZCYX")
    with npe2pm.tmp_plugin(package="napari-nlfilters"):
        yield


def request(recipe=MEDIAN, target="out", **options):
    return FolderRequest(recipe, Path("it's raw").absolute(), Path(target).absolute(), **options)


@pytest.mark.parametrize("replaces", [False, True])
def test_a_cancelled_run_leaves_whole_files_and_resumes_after_them(replaces):
    run = FolderRun(request(replaces=replaces))

    def cancel_in_the_third(done, total):
        if done > total / 2 or cancelled:
            cancelled.append(done)
            raise RuntimeError

    cancelled = []
    with pytest.raises(RuntimeError):
        run.work(cancel_in_the_third)
    assert sorted(path.name for path in Path("out").glob("*.tif*")) == ["0.tif", "1.tif"]
    assert "stopped before 2" in run.request.report_file.read_text("utf-8")
    again = FolderRun(request(replaces=replaces)).announcement
    fate = "REPLACED" if replaces else "kept"
    assert f"2 new files will be written. 2 existing files will be {fate}" in again
    stamp = Path("out/0.tif").stat().st_mtime_ns
    run.work(None)
    assert [outcome.status for outcome in run.outcomes] == ["written"] * 4
    assert Path("out/0.tif").stat().st_mtime_ns == stamp


def test_the_command_line_writes_the_same_files():
    write("it's raw/dark.tif", stack()[0, 0] // 4, "YX")
    recipe = nl.Recipe([{"op": "combine", "other": {"input": "dark"}}])
    options = {"inputs": {"dark": Path("it's raw/dark.tif").absolute()}, "ending": ".ome.tif"}
    FolderRun(request(recipe, **options)).work(None)
    other = request(recipe, "b $HOME", **options)
    other.save_recipe()
    words = shlex.split(command_line(other.command, "bash or zsh"))
    assert CliRunner().invoke(app, words[1:]).exit_code == 0
    names = [path.name for path in Path("out").glob("*.ome.tif")]
    assert len(names) == 4
    for name in names:
        assert_same(picture(f"b $HOME/{name}").whole(), picture(f"out/{name}").whole())


def test_quoting_for_windows():
    words = ["nlfilters", "-o", "C:\\a b\\", "it's 5%x% & $y", "\u2019"]
    assert command_line(words, "PowerShell") == (
        "nlfilters -o 'C:\\a b\\' 'it''s 5%x% & $y' '\u2019\u2019'"
    )
    assert command_line(words[:4], "Command Prompt") == (
        'nlfilters -o "C:\\a b\\\\" "it\'s 5"^%"x"^%" & $y"'
    )


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a POSIX shell")
def test_a_shell_gets_each_word_as_it_is():
    words = ["a b", "it's", "$HOME", "`x`", "*", "µ;"]
    line = command_line(["printf", "%s\\n", *words], "bash or zsh")
    assert subprocess.check_output(["sh", "-c", line], encoding="utf-8").splitlines() == words


@pytest.mark.parametrize(
    ("target", "message"), [("it's raw", "another folder"), ("it's raw/0.tif", "is a file")]
)
def test_the_images_are_never_replaced(target, message):
    with pytest.raises(ValueError, match=message):
        FolderRun(request(target=target, replaces=True))


def test_a_step_along_time_stays_along_time_in_a_file_with_channels():
    movie = stack(outer=(5, 3))
    write("movie.tif", movie, "TZCYX")
    viewer, layers = opened("movie.tif")
    chain = Chain(viewer, layers[0])
    chain.entries = [Entry({"op": "median", "axes": [-4]})]
    nl.filter_file("movie.tif", "out.tif", chain.recipe)
    assert_same(picture("out.tif").whole(), nl.median(movie, axes=0))


@pytest.mark.parametrize("has_new_image", [False, True])
def test_kept_results_are_never_described_by_other_steps(has_new_image):
    FolderRun(request()).work(None)
    if has_new_image:
        write("it's raw/new.tif", stack(9), "ZCYX")
    run = FolderRun(request(nl.Recipe(["gaussian"])))
    assert len(run.outdated) == 4
    run.work(None)
    recipes = {path.name: nl.Recipe.load(path) for path in Path("out").glob("*.json")}
    assert recipes.pop("nlfilters-recipe.json") == MEDIAN
    assert [*recipes.values()] == [nl.Recipe(["gaussian"])] * has_new_image
    assert ("Gaussian" in run.methods) == has_new_image
    assert "made in another way: 0.tif, 1.tif, 2.tif" in run.methods

    FolderRun(request(nl.Recipe(["gaussian"]), replaces=True)).work(None)
    (only,) = Path("out").glob("*.json")
    assert (only.name, nl.Recipe.load(only)) == ("nlfilters-recipe.json", nl.Recipe(["gaussian"]))


def test_numbered_files_can_be_joined():
    write("it's raw/3.tif", stack(3)[:2], "ZCYX")
    run = FolderRun(request(joins=True))
    run.work(None)
    assert "--stack" in run.request.command
    assert picture(run.batch.tasks[0].target).shape[:2] == (14, 2)
