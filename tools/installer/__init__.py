"""`make install` and `make uninstall`, and the man pages and completions that they write."""
