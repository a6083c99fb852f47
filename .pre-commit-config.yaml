# The tools are those of the active environment, at the versions in pyproject.toml. See CONTRIBUTING.md.
repos:
  - repo: local
    hooks:
      - { id: ruff, name: ruff, entry: ruff check --fix, language: system, types: [python] }
      - { id: format, name: ruff format, entry: ruff format, language: system, types: [python] }
      - { id: mypy, name: mypy, entry: mypy, language: system, files: ^python/, pass_filenames: false }
      - { id: fortitude, name: fortitude, entry: fortitude check, language: system, files: '\.[fF]90$' }
