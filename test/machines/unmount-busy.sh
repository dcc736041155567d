# do_unmount in both of OpenRC's forms: it ends what holds a mount, goes from the inside out, and spares the rest.
for point in /t/a '/t/a/in ner' /t/ab /t/ro /t/mine; do mkdir -p "$point" && mount -t tmpfs tmpfs "$point"; done
cp /t/napd /t/holder; cp /t/napd /t/neighbour
(cd /t/a && trap '' TERM && exec /t/holder 300) & disown
(cd /t/ab && exec /t/neighbour 300) & disown
eventually '[ -n "$(live holder)" ] && [ -n "$(live neighbour)" ]'
script mounts <<'END'
extra_commands="function_form remount own"
function_form() { . "$RC_LIBEXECDIR/sh/rc-mount.sh"; do_unmount umount --point-regex '^/t/a(/|$)' "" --nonetdev; }
remount() { do_unmount "mount -o remount,ro" /t/ro; }
own() { cd /t/mine && do_unmount -- /t/mine; }
END
show rc-service mounts function_form
running holder; running neighbour
code rc-service mounts remount
show rc-service mounts own
code /lib/rc/bin/do_unmount
code /lib/rc/bin/do_unmount -l -- /t/ab
running neighbour
grep -o ' /t/[^ ]* tmpfs r.' /proc/mounts
