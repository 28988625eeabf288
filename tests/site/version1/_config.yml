title: From Likelihood to Interval
author: the authors of From Likelihood to Interval
copyright: "2026"
only_build_toc_files: false

# With the address of a GitHub repository here, chapters offer Binder and Colab.
repository:
  url: ""
  branch: main

html:
  # With the site's public address here, downloaded notebooks link back to it.
  baseurl: ""
  extra_footer: Text under CC BY 4.0, code under the MIT licence. Each data set keeps its own licence.

# course_lib._site runs the pages instead: in parallel, and again whenever the library changes.
execute:
  execute_notebooks: "off"

latex:
  use_jupyterbook_latex: false

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

sphinx:
  recursive_update: false
  config:
    # Jupyter Book's defaults, less those that call on other sites.
    extensions:
      - myst_nb
      - jupyter_book
      - sphinx_book_theme
      - sphinx_copybutton
      - sphinx_design
      - sphinx_exercise
      - sphinx_external_toc
      - sphinx_togglebutton
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinxcontrib.bibtex
      - sphinx-mathjax-offline
      - course_lib._site
    language: en
    include_patterns: [book, "book/**"]
    html_static_path: [book/_static]
    html_css_files: [course.css]
    html_js_files: [course.js]
    html_favicon: book/_static/favicon.svg
    html_context: {default_mode: auto}
    html_copy_source: false
    html_use_index: false
    html_domain_indices: false
    html_theme_options:
      home_page_in_toc: true
      navbar_persistent: []
      search_bar_text: Search the course
      use_download_button: false
      use_fullscreen_button: false
      pygments_light_style: a11y-high-contrast-light
      pygments_dark_style: a11y-high-contrast-dark
    myst_heading_anchors: 3
    myst_dmath_double_inline: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_merge_streams: true
    numfig_format: {figure: Figure %s, table: Table %s, code-block: Listing %s, section: Section %s}
    bibtex_reference_style: author_year_round
    bibtex_default_style: surname_first
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_google_docstring: false
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    toc_object_entries: false
