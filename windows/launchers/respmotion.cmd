@echo off
rem With arguments, this runs a command of respmotion. Without, it opens a prompt that knows them.
rem There are no blocks in brackets here: a bracket in this folder's name would end them.
setlocal DisableDelayedExpansion
if not exist "%~dp0python\python.exe" goto still_zipped
if not "%~1"=="" goto run
if defined RESPMOTION_PROMPT goto run

set "RESPMOTION_PROMPT=1"
set "PATH=%~dp0;%PATH%"
rem A double-click starts in this folder, or in the Windows folder if this one is on a network.
rem Neither is a place for results.
if /i "%CD%\"=="%~dp0" cd /d "%USERPROFILE%"
if /i "%CD%"=="%SystemRoot%" cd /d "%USERPROFILE%"
title respmotion
echo Type "respmotion demo" to see an example, or "respmotion --help" to see every command.
"%ComSpec%" /d /k
exit /b 0

:run
"%~dp0python\python.exe" -I -B -m respmotion %*
exit /b %errorlevel%

:still_zipped
echo The folder "python" is missing. Right-click the zip file, choose "Extract All",
echo and start this file from the new folder.
if "%~1"=="" pause
exit /b 1
