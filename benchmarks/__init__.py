"""Speed and memory, measured beside other libraries in the same run."""
