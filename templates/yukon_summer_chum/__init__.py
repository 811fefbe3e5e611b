"""Yukon River summer chum salmon run reconstruction (Hamazaki and Conitz 2015)."""
