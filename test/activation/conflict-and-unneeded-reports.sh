# Conflicts and brought-along services, as unitscript keys, show in every report. A give-up releases what it needed.
printf '%s\n' 'command: /t/napd 300' 'stop when unneeded: yes' | unit vpn
printf '%s\n' 'command: /t/napd 301' 'need: vpn' 'conflict: old' 'supervise: yes' 'respawn max: 1' | unit new
traced old; traced both 'need old new'
quietly rc-service old start; show rc-service -Z new start
quietly rc-service new start
mentions 'conflicts with new' unitrc why old
mentions 'conflicts with new' unitrc history old
mentions 'only brought along' unitrc why vpn
mentions 'Conflicts  old,brought along' unitrc status new vpn
show unitrc graph new
mentions 'both:2,[conflict]' unitrc lint
verdict rc-service --nodeps old start
eventually 'pkill -f "napd 301"; ! rc-service new status'
eventually '! rc-service vpn status && [ -z "$(live napd)" ]'
enable default old new; mentions 'holds both' unitrc lint
: >/t/trace; quietly openrc default; trace; states old new
