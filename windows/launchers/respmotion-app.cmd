@echo off
rem Opens the app in the browser. After an error the window stays, so that its message can be read.
rem There are no blocks in brackets here: a bracket in this folder's name would end them.
setlocal DisableDelayedExpansion
title respmotion: keep this window open while you use the app
if not exist "%~dp0python\python.exe" goto still_zipped

"%~dp0python\python.exe" -I -B -m respmotion app %*
set "status=%errorlevel%"
if "%status%"=="0" exit /b 0
echo.
echo The app has stopped with an error.
pause
exit /b %status%

:still_zipped
echo The folder "python" is missing. Right-click the zip file, choose "Extract All",
echo and start this file from the new folder.
pause
exit /b 1
