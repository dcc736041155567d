# --override changes nothing now and picks the runlevel that follows boot.
traced usual; traced rescue
enable default usual; enable repair rescue
quietly openrc boot
code openrc --override nolevel
code openrc --override repair; trace; show rc-status --runlevel
code openrc default; trace; show rc-status --runlevel
