# `make docs` builds the manual into build/site. The front page and the order of the pages come from README.md.
site_name: fleetfit
site_dir: build/site
copyright: © the fleetfit authors. MIT licence.
use_directory_urls: false # so that the site opens from a folder
exclude_docs: /site/
hooks: [docs/site/hooks.py]

theme:
  name: material
  font: false # nothing is loaded from elsewhere
  features: [content.code.copy, navigation.footer]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
  - toc:
      permalink: true
      toc_depth: 2
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } } # the anchors that GitHub makes

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/site/declared_fields.py]
            docstring_options: { warn_missing_types: false }
            filters: ["!^_", "^__call__$"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
