name: release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/test.yml

  build:
    needs: test
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: The tag names the version
        run: grep -x "__version__ = \"${GITHUB_REF_NAME#v}\"" src/napari_nlfilters/__init__.py
      - name: Make the README's links absolute, as the hub needs them
        run: |
          base="$GITHUB_SERVER_URL/$GITHUB_REPOSITORY"
          sed -i -E "s#\]\((docs/images/)#]($base/raw/$GITHUB_REF_NAME/\1#g" README.md
          sed -i -E "s#\]\((docs/|LICENSE|CONTRIBUTING)#]($base/blob/$GITHUB_REF_NAME/\1#g" README.md
      - run: python -m pip install build && python -m build
      - uses: actions/upload-artifact@v6
        with:
          name: dist
          path: dist

  publish:
    needs: build
    runs-on: ubuntu-latest
    environment: pypi
    permissions:
      id-token: write
    steps:
      - uses: actions/download-artifact@v7
        with:
          name: dist
          path: dist
      - uses: pypa/gh-action-pypi-publish@release/v1
