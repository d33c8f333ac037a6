;; Claims a job slot, then loops without ever calling the host again.
(import "host" "claim-slot" (func $claim-slot (result i32)))
(func (export "build") (param i32 i32) (result i32)
  (drop (call $claim-slot))
  (loop $forever (br $forever))
  unreachable)
