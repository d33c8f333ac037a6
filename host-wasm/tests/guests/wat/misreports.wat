;; Gives back a slot that it never claimed, then reports a malformed event.
(import "host" "memory" (memory 1))
(import "host" "release-slot" (func $release-slot))
(import "host" "report" (func $report (param $address i32) (param $length i32)))
(data (i32.const 0) "\ff\ff\ff\7f")
(func (export "build") (param i32 i32) (result i32)
  (call $release-slot)
  (call $report (i32.const 0) (i32.const 4))
  unreachable)
