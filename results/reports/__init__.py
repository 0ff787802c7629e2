"""One module for each kind of result, which gives its summary, its files and its report."""
