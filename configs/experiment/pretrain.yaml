# @package _global_
# The first of the two runs that make the shipped encoder; `polish` is the second.
defaults:
  - supervised
  - override /data: basic

name: pretrained
