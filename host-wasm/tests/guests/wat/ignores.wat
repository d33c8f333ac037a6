;; Keeps calling `wait`, and ignores the signal that it returns.
(import "host" "wait" (func $wait (param $mode i32) (param $result i32)))
(func (export "build") (param i32 i32) (result i32)
  (loop $forever
    (call $wait (i32.const 0) (i32.const 0))
    (br $forever))
  unreachable)
