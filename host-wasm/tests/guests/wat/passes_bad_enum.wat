;; Passes the tracer a machine property that is out of range.
(import "host" "machine" (func $machine (param $property i32) (param $result i32)))
(func (export "build") (param i32 i32) (result i32)
  (call $machine (i32.const 4) (i32.const 16))
  (i32.const 0))
