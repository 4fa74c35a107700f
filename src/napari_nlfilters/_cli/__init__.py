"""The ``nlfilters`` command."""
