"""Hamazaki and Conitz (2015): the Yukon River summer chum run reconstruction."""
