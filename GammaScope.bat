@echo off
rem Windows: double-click this file to install GammaScope and open it.
setlocal
title GammaScope
if not exist "%~dp0launcher\start.py" goto incomplete

rem Each candidate is run, since the Microsoft Store leaves a python.exe that is no Python.
set "FOUND="
for %%P in ("py -3.14" "py -3.13" "py -3.12" "py -3.11" "python" "python3" "py -3") do call :try %%P
if not defined FOUND goto missing

%FOUND% "%~dp0launcher\start.py" %*
if "%errorlevel%"=="0" exit /b 0
goto wait

:try
if defined FOUND exit /b 0
call %~1 -c "import sys; sys.exit(sys.version_info < (3, 11))" >nul 2>nul
if "%errorlevel%"=="0" set "FOUND=%~1"
exit /b 0

:incomplete
echo GammaScope's other files are not beside this one.
echo If it is in a ZIP file, right-click that, choose Extract All, and open GammaScope.bat in the new folder.
goto wait

:missing
echo GammaScope needs Python 3.11 or later, and found none on this computer.
echo Install Python 3.14 from python.org/downloads, then double-click this file again.

:wait
echo.
pause
exit /b 1
