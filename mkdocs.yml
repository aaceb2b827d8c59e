site_name: sparopt
site_description: Which spare parts to buy, how many and where, with a proved optimality gap
site_dir: build/site

theme:
  name: readthedocs
  highlightjs: false # It would be fetched from another host.

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            separate_signature: true
            members_order: source
            filters: ["!^_"]

validation:
  nav:
    omitted_files: warn
  links:
    # Some pages link to files of the repository, outside the site. tests/test_docs.py checks every link.
    not_found: info

nav:
  - The manual: README.md
  - Tutorial:
      - tutorial.md
      - app.md
      - work-file.md
  - Recipes:
      - recipes/erp.md
      - recipes/plants.md
      - recipes/pooling.md
      - recipes/this-month.md
      - switching.md
      - recipes/budget.md
      - recipes/approval.md
      - recipes/what-if.md
      - recipes/what-to-fix.md
      - recipes/check.md
      - recipes/storeroom.md
      - recipes/repair-or-discard.md
      - recipes/growing-fleet.md
      - recipes/new-fleet.md
      - recipes/surge.md
      - recipes/last-buy.md
      - recipes/ship-kit.md
      - recipes/service-contract.md
      - recipes/lending-airline.md
      - recipes/history.md
  - Reference:
      - glossary.md
      - commands.md
      - tables.md
      - exports.md
      - library.md
      - reference.md
      - money.md
      - replanning.md
      - levers.md
      - repair-levels.md
      - phasing.md
      - over-time.md
      - last-buy.md
      - fleets.md
      - supply.md
      - demand.md
      - checking.md
      - systems.md
      - upgrading.md
      - batch.md
  - Background:
      - performance.md
      - mathematics.md
      - optimiser.md
      - proof.md
      - architecture.md
      - extending.md
