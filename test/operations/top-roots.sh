# `unitrc top` changes the machine's services after a yes, and a user's own. Another user can only look.
# needs: python3
unit storefront <<'END'
program: echo card-number; exec /t/napd 300
END
on_terminal unitrc top <<'END'
see stopped
type s
see Started storefront
see card-number
type q
END

useradd -m ann
install -d -o ann -m 700 /t/run
as_ann=(setpriv --reuid ann --regid ann --clear-groups env HOME=/home/ann XDG_RUNTIME_DIR=/t/run)
on_terminal "${as_ann[@]}" unitrc top <<'END'
see read-only
see 1 of 1 started
see can read their logs
type x
see can stop them
type q
END
running napd

file /home/ann/.config/rc/init.d/notes <<'END'
#!/usr/bin/env unitscript
program: echo first-note; exec /t/napd 300
END
chown -R ann /home/ann
on_terminal "${as_ann[@]}" unitrc --user top <<'END'
see stopped
type s
see Started notes
see first-note
type q
END
running napd

on_terminal unitrc top <<'END'
see storefront
type x
see Really stop storefront?
type y
see Stopped storefront
type q
END
running napd
