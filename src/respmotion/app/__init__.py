"""The app in the browser: a second door to the tasks. `respmotion app` starts it."""
