@echo off
rem Double-click this on Windows to open admbpy's page in the browser.
set PYTHON=python
where /q py && set PYTHON=py
%PYTHON% "%~dp0start.py" app %*
if errorlevel 9009 echo Python was not found. Install it from python.org, and then try again.
if errorlevel 1 pause
