;; The part of the world `engine` that the test guests use, around the body of a core module.
;;
;; A guest imports `memory` and the functions it wants from "host", and exports `build`. That takes
;; the address and length of the options, and returns the address of a status.
(component
  (import "wasi:filesystem/types@0.2.12" (instance $filesystem
    (export "descriptor" (type $descriptor (sub resource)))
    (type $path-flags' (flags "symlink-follow"))
    (export "path-flags" (type $path-flags (eq $path-flags')))
    (type $open-flags' (flags "create" "directory" "exclusive" "truncate"))
    (export "open-flags" (type $open-flags (eq $open-flags')))
    (type $descriptor-flags' (flags "read" "write" "file-integrity-sync" "data-integrity-sync"
      "requested-write-sync" "mutate-directory"))
    (export "descriptor-flags" (type $descriptor-flags (eq $descriptor-flags')))
    (type $error-code' (enum "access" "would-block" "already" "bad-descriptor" "busy" "deadlock"
      "quota" "exist" "file-too-large" "illegal-byte-sequence" "in-progress" "interrupted"
      "invalid" "io" "is-directory" "loop" "too-many-links" "message-size" "name-too-long"
      "no-device" "no-entry" "no-lock" "insufficient-memory" "insufficient-space" "not-directory"
      "not-empty" "not-recoverable" "unsupported" "no-tty" "no-such-device" "overflow"
      "not-permitted" "pipe" "read-only" "invalid-seek" "text-file-busy" "cross-device"))
    (export "error-code" (type $error-code (eq $error-code')))
    (export "[method]descriptor.open-at" (func (param "self" (borrow $descriptor))
      (param "path-flags" $path-flags) (param "path" string) (param "open-flags" $open-flags)
      (param "flags" $descriptor-flags) (result (result (own $descriptor) (error $error-code)))))))
  (alias export $filesystem "descriptor" (type $descriptor))

  (import "wasi:filesystem/preopens@0.2.12" (instance $preopens
    (export "get-directories" (func (result (list (tuple (own $descriptor) string)))))))

  (type $failure'
    (variant (case "not-found") (case "denied") (case "full") (case "interrupted" u8)
      (case "other" string)))
  (type $status' (variant (case "exited" u8) (case "signalled" u8)))
  (import "failure" (type $failure (eq $failure')))
  (import "status" (type $status (eq $status')))

  (import "mamake:engine/paths" (instance $paths
    (type $purpose' (enum "read" "append" "create"))
    (export "purpose" (type $purpose (eq $purpose')))
    (export "open" (func (param "path" (list u8)) (param "purpose" $purpose)
      (result (result (own $descriptor) (error $failure)))))))

  (import "mamake:engine/processes" (instance $processes
    (type $ended' (record (field "status" $status) (field "output" (list u8))))
    (export "ended" (type $ended (eq $ended')))
    (type $wait-mode' (enum "none" "until-job" "until-job-or-slot"))
    (export "wait-mode" (type $wait-mode (eq $wait-mode')))
    (type $wakeup' (variant (case "ended" (tuple u32 $ended)) (case "output" (tuple u32 (list u8)))
      (case "interrupted" u8) (case "idle")))
    (export "wakeup" (type $wakeup (eq $wakeup')))
    (type $directory-lock' (enum "alone" "nested" "busy"))
    (export "directory-lock" (type $directory-lock (eq $directory-lock')))
    (export "wait" (func (param "mode" $wait-mode) (result $wakeup)))
    (export "claim-slot" (func (result bool)))
    (export "release-slot" (func))
    (export "lock-directory" (func (param "lock-file" (list u8)) (param "block" bool)
      (result (result $directory-lock (error $failure)))))))

  (import "mamake:engine/tracer" (instance $tracer
    (type $machine-property' (enum "processor" "capacity" "kernel" "host-name"))
    (export "machine-property" (type $machine-property (eq $machine-property')))
    (export "machine" (func (param "property" $machine-property) (result (list u8))))))

  (import "mamake:engine/listener" (instance $listener
    (export "report" (func (param "event" (list u8))))))

  ;; Hands out memory from address 1024 on, and never takes it back.
  (core module $allocator
    (memory (export "memory") 1)
    (global $next (mut i32) (i32.const 1024))
    (func (export "realloc") (param i32 i32 i32) (param $size i32) (result i32)
      (global.get $next)
      (global.set $next (i32.and (i32.const -8)
        (i32.add (global.get $next) (i32.add (local.get $size) (i32.const 7)))))))
  (core instance $allocator (instantiate $allocator))
  (alias core export $allocator "memory" (core memory $memory))
  (alias core export $allocator "realloc" (core func $realloc))

  (core func $open-at
    (canon lower (func $filesystem "[method]descriptor.open-at") (memory $memory)))
  (core func $get-directories
    (canon lower (func $preopens "get-directories") (memory $memory) (realloc $realloc)))
  (core func $open (canon lower (func $paths "open") (memory $memory) (realloc $realloc)))
  (core func $wait (canon lower (func $processes "wait") (memory $memory) (realloc $realloc)))
  (core func $claim-slot (canon lower (func $processes "claim-slot")))
  (core func $release-slot (canon lower (func $processes "release-slot")))
  (core func $lock-directory
    (canon lower (func $processes "lock-directory") (memory $memory) (realloc $realloc)))
  (core func $machine (canon lower (func $tracer "machine") (memory $memory) (realloc $realloc)))
  (core func $report (canon lower (func $listener "report") (memory $memory)))

  (core module $guest (; GUEST ;))
  (core instance $guest (instantiate $guest (with "host" (instance
    (export "memory" (memory $memory))
    (export "open-at" (func $open-at))
    (export "get-directories" (func $get-directories))
    (export "open" (func $open))
    (export "wait" (func $wait))
    (export "claim-slot" (func $claim-slot))
    (export "release-slot" (func $release-slot))
    (export "lock-directory" (func $lock-directory))
    (export "machine" (func $machine))
    (export "report" (func $report))))))

  (func (export "build") (param "options" (list u8)) (result $status)
    (canon lift (core func $guest "build") (memory $memory) (realloc $realloc))))
