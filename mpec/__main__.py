"""`python -m mpec`."""

from mpec.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
