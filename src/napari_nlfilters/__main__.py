from ._cli.app import app

app(prog_name="nlfilters")
