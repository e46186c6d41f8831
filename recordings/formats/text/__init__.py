"""Delimited text: plain tables, and the exports of amplifier makers."""
