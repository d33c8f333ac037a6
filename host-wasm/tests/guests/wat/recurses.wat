;; Overflows its stack.
(func $build (export "build") (param i32 i32) (result i32)
  (call $build (local.get 0) (local.get 1)))
