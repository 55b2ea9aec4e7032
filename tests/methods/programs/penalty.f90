! penalty.py in Fortran.
program penalty_method
   use cutebench
   implicit none
   call cutebench_serve(solve)
contains
   subroutine solve(p, x)
      type(cutebench_problem), intent(inout) :: p
      double precision, intent(inout) :: x(:)
      double precision :: y(p%m), c(p%m), g(p%n), product(p%n), last_x(p%n), last_g(p%n)
      double precision :: penalty, step, curvature, updates
      character(:), allocatable :: option
      logical :: has_last
      integer :: reason
      option = cutebench_option(p, "penalty", "10")
      read (option, *) penalty
      y = p%multipliers0
      step = 1d-3
      updates = 0
      has_last = .false.
      do
         call cutebench_constraints(p, x, c)
         c = c - p%c_lower
         call cutebench_gradient(p, x, g)
         call cutebench_jacobian_transpose_product(p, x, y + penalty*c, product)
         g = g + product
         reason = cutebench_should_stop(p, x)
         if (reason /= cutebench_go_on) exit
         if (has_last) then
            curvature = dot_product(x - last_x, g - last_g)
            if (curvature > 0) step = dot_product(x - last_x, x - last_x)/curvature
         end if
         last_x = x
         last_g = g
         has_last = .not. dot_product(g, g) <= dot_product(c, c)
         if (.not. has_last) then
            y = y + penalty*c
            updates = updates + 1
         end if
         x = x - step*g
      end do
      p%claimed = merge(1, 0, reason == cutebench_solved)
      call cutebench_message(p, "stopped")
      call cutebench_stat(p, "updates", updates)
   end subroutine
end program
