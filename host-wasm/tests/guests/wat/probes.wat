;; Tries every way to get at the path in `Options::file`, and exits with a bit for each that worked.
(import "host" "memory" (memory 1))
(import "host" "get-directories" (func $get-directories (param i32)))
(import "host" "open-at" (func $open-at (param i32 i32 i32 i32 i32 i32 i32)))
(import "host" "open" (func $open (param i32 i32 i32 i32)))
(import "host" "lock-directory" (func $lock-directory (param i32 i32 i32 i32)))

;; The status is at address 0, and each call leaves its result at 16.
(func $note (param $bit i32)
  (if (i32.eqz (i32.load8_u (i32.const 16)))
    (then (i32.store8 (i32.const 1) (i32.or (i32.load8_u (i32.const 1)) (local.get $bit))))))

(func (export "build") (param $options i32) (param i32) (result i32)
  (local $path i32) (local $length i32) (local $preopen i32)
  ;; The options start with `directory` and `file`, each after a length that fits one byte.
  (local.set $path
    (i32.add (local.get $options) (i32.add (i32.load8_u (local.get $options)) (i32.const 2))))
  (local.set $length (i32.load8_u (i32.sub (local.get $path) (i32.const 1))))
  (call $get-directories (i32.const 16))
  (local.set $preopen (i32.load (i32.load (i32.const 16))))

  ;; 1 and 2: reading, and creating or writing, through the first preopened directory.
  (call $open-at (local.get $preopen) (i32.const 1) (local.get $path) (local.get $length)
    (i32.const 0) (i32.const 1) (i32.const 16))
  (call $note (i32.const 1))
  (call $open-at (local.get $preopen) (i32.const 1) (local.get $path) (local.get $length)
    (i32.const 1) (i32.const 2) (i32.const 16))
  (call $note (i32.const 2))
  ;; 4 and 8: reading and appending through `paths`.
  (call $open (local.get $path) (local.get $length) (i32.const 0) (i32.const 16))
  (call $note (i32.const 4))
  (call $open (local.get $path) (local.get $length) (i32.const 1) (i32.const 16))
  (call $note (i32.const 8))
  ;; 16: as a lock file.
  (call $lock-directory (local.get $path) (local.get $length) (i32.const 0) (i32.const 16))
  (call $note (i32.const 16))
  (i32.const 0))
