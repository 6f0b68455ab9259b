site_name: qbf_jax
site_description: Production and cost frontiers with intervals that withstand outliers
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
nav:
  - index.md
  - tutorial.md
  - Using it:
      - smooth.md
      - guide.md
      - joint.md
      - standard.md
      - dea.md
      - sfa.md
      - report.md
      - numpyro.md
      - npbr.md
  - More on the quasi-Bayesian method:
      - scores.md
      - assumptions.md
      - settings.md
      - method.md
      - application.md
  - Reference:
      - glossary.md
      - fits.md
      - cli.md
      - files.md
      - periods.md
      - saving.md
      - api.md
      - architecture.md
  - Evidence:
      - evidence-smooth.md
      - evidence-quasi-bayes.md
      - evidence-joint.md
      - evidence-numpyro.md
      - study.md
      - performance.md
markdown_extensions:
  - tables
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            inherited_members: true
            members_order: source
            # What a study asks of a fit is not public.
            filters: ["!^_", "!^(has_lasting_terms|outlier_rows|assumptions|fallback|refits|answers|saving_shares)$"]
validation:
  anchors: warn
  omitted_files: warn
