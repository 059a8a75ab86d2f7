site_name: quditir
site_dir: build/site
hooks: [docs/site_hook.py]
use_directory_urls: false
strict: true
theme:
  name: readthedocs
  highlightjs: false
extra_css: [manual.css]
markdown_extensions: [attr_list]
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
nav:
  - Overview: README.md
  - Tutorials:
      - docs/tutorial-lattice.md
      - docs/tutorial-honeycomb.md
      - docs/tutorial-device.md
      - docs/tutorial-noise.md
      - docs/tutorial-pass.md
      - docs/tutorial-operation.md
  - Physics:
      - docs/lattices.md
      - docs/spectra.md
      - docs/paper.md
  - Compiling:
      - docs/passes.md
      - docs/accuracy.md
      - docs/from-zero.md
      - docs/verification.md
      - docs/costs.md
  - Running:
      - docs/simulator.md
      - docs/noise.md
      - docs/checks.md
      - docs/lab-counts.md
      - docs/benchmarks.md
  - How it works:
      - docs/constructions.md
      - docs/corners.md
      - docs/fitting.md
      - docs/exact-faces.md
  - Reference:
      - docs/glossary.md
      - docs/command-line.md
      - docs/library.md
      - docs/reference.md
      - docs/formats.md
      - docs/limits.md
      - spec/language.md
      - spec/operations.md
      - spec/passes.md
      - spec/devices.md
  - Developing:
      - docs/contributing.md
      - docs/architecture.md
