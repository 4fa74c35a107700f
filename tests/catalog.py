"""Lists of operations, for tests that all of a kind must pass."""

from napari_nlfilters._catalogue import operations

OPERATIONS = operations()
ALL = list(OPERATIONS)
NOISES = [name for name in ALL if name.startswith("add_")]


def repeatable(name):
    """Arguments under which two calls give the same result, and change the image."""
    special = {
        "diffusion_steps": {"at": (1, 12)},
        "adjust_gamma": {"gamma": 0.7},
        "adjust_brightness_contrast": {"contrast": 1.3},
        "non_local_means": {"radius": 2},
    }
    return {"seed": 7} if name in NOISES else special.get(name, {})
