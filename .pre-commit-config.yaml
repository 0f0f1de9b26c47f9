# The checks of `make lint`, with the tools that it installs in .venv.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        files: ^gnss_mask/.*\.py$
        pass_filenames: false
      - id: imports
        name: direction of imports
        entry: .venv/bin/lint-imports
        language: system
        files: ^(gnss_mask/.*\.py|\.importlinter)$
        pass_filenames: false
