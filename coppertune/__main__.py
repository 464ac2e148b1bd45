"""`python -m coppertune` is the `coppertune` command."""

from coppertune.cli import main

if __name__ == "__main__":
    main()
