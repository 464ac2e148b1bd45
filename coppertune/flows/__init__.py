"""One function per command: each joins the stages and writes the files."""
