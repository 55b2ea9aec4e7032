! probe.py in Fortran.
program probe
   use cutebench
   implicit none
   interface
      subroutine raise(signal) bind(c)
         use, intrinsic :: iso_c_binding, only: c_int
         integer(c_int), value :: signal
      end subroutine
   end interface
   call cutebench_serve(solve)
contains
   double precision function total(values)
      double precision, intent(in) :: values(:)
      integer :: k
      total = sum([(atan(values(k))*k, k=1, size(values))])
   end function

   subroutine solve(p, x)
      type(cutebench_problem), intent(inout) :: p
      double precision, intent(inout) :: x(:)
      double precision :: v(p%n), w(p%m), of_n(p%n), of_m(p%m), values(10000), f
      double precision, allocatable :: r(:)
      integer, allocatable :: row(:), column(:)
      character(:), allocatable :: fault
      integer :: k
      print "(2a)", "probing ", p%name
      fault = cutebench_option(p, "fault", "")
      if (fault /= "" .and. p%n == 2) then
         do k = 1, merge(huge(0) - 1, 3, fault == "loop")
            x(1) = x(1) + 1
            f = cutebench_objective(p, x)
         end do
         if (fault == "segfault") call raise(11)
         if (fault == "exit") error stop 3
         if (fault == "fail") call cutebench_fail(p, "no luck")
         if (fault == "refuse") call cutebench_refuse(p, "too small")
         return
      end if
      v = [(k, k=1, p%n)]
      w = [(k - 1.5d0, k=1, p%m)]
      call cutebench_stat(p, "f", 0d0)
      call cutebench_stat(p, "name", dble(len(p%name)))
      call cutebench_stat(p, "settings", total([p%tol, dble([p%max_iter, p%budget]), &
                          merge(1d0, 0d0, p%stop_own), p%noise, merge(1d0, 0d0, p%linear_objective)]))
      call cutebench_stat(p, "of_x", total([p%x0, p%lower, p%upper]))
      call cutebench_stat(p, "of_c", total([p%c_lower, p%c_upper, p%multipliers0, merge(1d0, 0d0, p%linear)]))
      f = cutebench_objective(p, x)
      call cutebench_stat(p, "f", f)
      call cutebench_constraints(p, x, of_m)
      call cutebench_stat(p, "c", total(of_m))
      call cutebench_gradient(p, x, of_n)
      call cutebench_stat(p, "g", total(of_n))
      call cutebench_jacobian(p, x, values)
      call cutebench_jacobian_pattern(p, row, column)
      call cutebench_stat(p, "J", sum(values(:size(row))*row/(column + 1)))
      call cutebench_stat(p, "J_pattern", sum(1d0*row/(column + 1)))
      call cutebench_jacobian_product(p, x, v, of_m)
      call cutebench_stat(p, "Jv", total(of_m))
      call cutebench_jacobian_transpose_product(p, x, w, of_n)
      call cutebench_stat(p, "Jw", total(of_n))
      if (p%has_hessian) then
         call cutebench_hessian(p, x, w, 0.5d0, values)
         call cutebench_hessian_pattern(p, row, column)
         call cutebench_stat(p, "H", sum(values(:size(row))*row/(column + 1)))
         call cutebench_stat(p, "H_pattern", sum(1d0*row/(column + 1)))
         call cutebench_hessian_product(p, x, w, v, 0.5d0, of_n)
         call cutebench_stat(p, "Hv", total(of_n))
      end if
      if (p%has_residuals) then
         call cutebench_residuals(p, x, r)
         call cutebench_stat(p, "r", total(r))
         call cutebench_residual_jacobian(p, x, row, column, r)
         call cutebench_stat(p, "R", sum(r*row/(column + 1)))
      end if
      k = cutebench_should_stop(p, x, p%max_iter)
      call cutebench_stat(p, "stop", merge(1d0, 0d0, k == cutebench_iteration_limit))
      x = x + 1
      p%claimed = 0
      p%infeasible = .true.
      p%iterations = p%max_iter + 1
      call cutebench_message(p, "probed: é")
   end subroutine
end program
