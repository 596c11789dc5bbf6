"""``python -m hierconf``."""

from hierconf.cli import main

if __name__ == "__main__":
    main()
