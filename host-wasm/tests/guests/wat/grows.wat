;; Grows its memory without end, even when it is refused.
(import "host" "memory" (memory 1))
(func (export "build") (param i32 i32) (result i32)
  (loop $forever
    (drop (memory.grow (i32.const 1)))
    (br $forever))
  unreachable)
