# For a tag such as v0.1.0: attaches what scripts/dist writes to its release, and publishes the web page.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-24.04
    container: rust:1.95-bookworm
    steps:
      - uses: actions/checkout@v4
      # scripts/licences reads the standard library's licences from its documentation.
      - run: rustup component add rust-src rust-docs
      - run: scripts/dist dist
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist
      - run: mkdir page && cp dist/index.html dist/LICENCES.txt page
      - uses: actions/upload-pages-artifact@v3
        with:
          path: page

  release:
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      GH_REPO: ${{ github.repository }}
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: dist
          path: dist
      - run: |
          gh release view "$GITHUB_REF_NAME" || gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes
          gh release upload "$GITHUB_REF_NAME" dist/* --clobber

  page:
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v4
