! The cutebench client for Fortran 2008.
!
!     program my_solver
!        use cutebench
!        call cutebench_serve(solve)
!     contains
!        subroutine solve(p, x)
!           type(cutebench_problem), intent(inout) :: p
!           double precision, intent(inout) :: x(:)
!        end subroutine
!     end program
!
!     gfortran cutebench.f90 my_solver.f90 -o my-solver
!     cutebench run -m program:command=./my-solver -p HS71
!
! The problem is to minimize f(x) with lower <= x <= upper and c_lower <= c(x) <= c_upper. `solve`
! finds x0 in x, and leaves its answer there. Indices start at 1. OpenMP threads may call the
! procedures. A call past the time limit or the budget ends the process, which is started again for
! the next problem.
module cutebench
   use, intrinsic :: iso_c_binding
   use, intrinsic :: iso_fortran_env, only: int64, output_unit, error_unit
   implicit none
   private
   public :: cutebench_problem, cutebench_serve, cutebench_objective, cutebench_gradient, &
             cutebench_constraints, cutebench_jacobian, cutebench_jacobian_pattern, &
             cutebench_jacobian_product, cutebench_jacobian_transpose_product, cutebench_hessian, &
             cutebench_hessian_pattern, cutebench_hessian_product, cutebench_residuals, &
             cutebench_residual_jacobian, cutebench_should_stop, cutebench_option, &
             cutebench_message, cutebench_stat, cutebench_fail, cutebench_refuse

   ! What cutebench_should_stop returns.
   integer, parameter, public :: cutebench_go_on = 0, cutebench_solved = 1, &
                                 cutebench_iteration_limit = 2, cutebench_time_limit = 3

   integer, parameter :: dp = c_double, version = 1
   integer, parameter :: halt = 3, ready = 4, answer = 5, failure = 6, refusal = 7, &
                         objective = 10, gradient = 11, constraints = 12, jacobian = 13, &
                         jacobian_product = 14, jacobian_transpose_product = 15, hessian = 16, &
                         hessian_product = 17, residuals = 18, residual_jacobian = 19, &
                         jacobian_pattern = 20, hessian_pattern = 21, should_stop = 22
   real(dp), parameter :: nothing(0) = 0

   type :: cutebench_problem
      ! The problem. Infinite bounds are IEEE infinities.
      character(:), allocatable :: name
      integer :: n, m
      real(dp), allocatable :: x0(:), lower(:), upper(:), c_lower(:), c_upper(:), multipliers0(:)
      logical, allocatable :: linear(:)
      logical :: linear_objective
      logical :: has_gradient, has_jacobian, has_hessian, has_hessian_product, has_residuals
      real(dp) :: noise

      ! The run. The budget is in values of f, or 0. stop_own is true under --stop own.
      real(dp) :: tol
      integer :: max_iter, budget
      logical :: stop_own
      integer(int64) :: seed  ! random_number has been seeded from it

      ! For solve to set, if it likes. claimed is 1 or 0, and -1 leaves either of these two to the
      ! calls of cutebench_should_stop.
      integer :: claimed = -1, iterations = -1
      logical :: infeasible = .false.  ! claims that x is a point of local infeasibility

      character(:), allocatable, private :: options, message, names
      real(dp), allocatable, private :: stats(:)
      integer, private :: ending = answer
   end type

   ! Fortran's own files are not meant for pipes, so C's are used.
   type(c_ptr) :: from_cutebench, to_cutebench
   integer(int64) :: since = 0  ! when the last message came

   abstract interface
      subroutine solver(p, x)
         import :: cutebench_problem, dp
         type(cutebench_problem), intent(inout) :: p
         real(dp), intent(inout) :: x(:)
      end subroutine
   end interface

   interface
      type(c_ptr) function fopen(path, mode) bind(c)
         import :: c_ptr, c_char
         character(kind=c_char), intent(in) :: path(*), mode(*)
      end function
      integer(c_size_t) function fread(block, size, count, file) bind(c)
         import :: c_ptr, c_size_t
         type(c_ptr), value :: block, file
         integer(c_size_t), value :: size, count
      end function
      integer(c_size_t) function fwrite(block, size, count, file) bind(c)
         import :: c_ptr, c_size_t
         type(c_ptr), value :: block, file
         integer(c_size_t), value :: size, count
      end function
      integer(c_int) function fflush(file) bind(c)
         import :: c_ptr, c_int
         type(c_ptr), value :: file
      end function
      subroutine c_exit(status) bind(c, name="exit")
         import :: c_int
         integer(c_int), value :: status
      end subroutine
   end interface

contains

   ! Values. Each result goes in the last argument, which the caller has made long enough.

   real(dp) function cutebench_objective(p, x) result(f)
      type(cutebench_problem), intent(in) :: p
      real(dp), intent(in) :: x(p%n)
      real(dp) :: reply(1)
      call ask(objective, x, reply)
      f = reply(1)
   end function

   subroutine cutebench_gradient(p, x, g)
      type(cutebench_problem), intent(in) :: p
      real(dp), intent(in) :: x(p%n)
      real(dp), intent(out) :: g(p%n)
      call ask(gradient, x, g)
   end subroutine

   subroutine cutebench_constraints(p, x, c)
      type(cutebench_problem), intent(in) :: p
      real(dp), intent(in) :: x(p%n)
      real(dp), intent(out) :: c(p%m)
      call ask(constraints, x, c)
   end subroutine

   ! The entries that can be nonzero, by rows. Patterns are free.
   subroutine cutebench_jacobian_pattern(p, row, column)
      type(cutebench_problem), intent(in) :: p
      integer, allocatable, intent(out) :: row(:), column(:)
      call ask_pattern(jacobian_pattern, p%x0(:0), row, column)
   end subroutine

   ! One value for each entry of the pattern.
   subroutine cutebench_jacobian(p, x, values)
      type(cutebench_problem), intent(in) :: p
      real(dp), intent(in) :: x(p%n)
      real(dp), intent(out), contiguous :: values(:)
      call ask(jacobian, x, values)
   end subroutine

   subroutine cutebench_jacobian_product(p, x, v, product)
      type(cutebench_problem), intent(in) :: p
      real(dp), intent(in) :: x(p%n), v(p%n)
      real(dp), intent(out) :: product(p%m)
      call ask(jacobian_product, [x, v], product)
   end subroutine

   subroutine cutebench_jacobian_transpose_product(p, x, w, product)
      type(cutebench_problem), intent(in) :: p
      real(dp), intent(in) :: x(p%n), w(p%m)
      real(dp), intent(out) :: product(p%n)
      call ask(jacobian_transpose_product, [x, w], product)
   end subroutine

   ! The lower triangle.
   subroutine cutebench_hessian_pattern(p, row, column)
      type(cutebench_problem), intent(in) :: p
      integer, allocatable, intent(out) :: row(:), column(:)
      call ask_pattern(hessian_pattern, p%x0(:0), row, column)
   end subroutine

   ! Of objective_weight * f + multipliers'c, on its pattern.
   subroutine cutebench_hessian(p, x, multipliers, objective_weight, values)
      type(cutebench_problem), intent(in) :: p
      real(dp), intent(in) :: x(p%n), multipliers(p%m), objective_weight
      real(dp), intent(out), contiguous :: values(:)
      call ask(hessian, [x, multipliers, objective_weight], values)
   end subroutine

   subroutine cutebench_hessian_product(p, x, multipliers, v, objective_weight, product)
      type(cutebench_problem), intent(in) :: p
      real(dp), intent(in) :: x(p%n), multipliers(p%m), v(p%n), objective_weight
      real(dp), intent(out) :: product(p%n)
      call ask(hessian_product, [x, multipliers, v, objective_weight], product)
   end subroutine

   ! Where f is half their sum of squares.
   subroutine cutebench_residuals(p, x, r)
      type(cutebench_problem), intent(in) :: p
      real(dp), intent(in) :: x(p%n)
      real(dp), allocatable, intent(out) :: r(:)
      call ask_any(residuals, x, r)
   end subroutine

   subroutine cutebench_residual_jacobian(p, x, row, column, values)
      type(cutebench_problem), intent(in) :: p
      real(dp), intent(in) :: x(p%n)
      integer, allocatable, intent(out) :: row(:), column(:)
      real(dp), allocatable, intent(out) :: values(:)
      real(dp), allocatable :: reply(:)
      integer :: k
      call ask_any(residual_jacobian, x, reply)
      k = size(reply)/3
      row = nint(reply(2:k + 1)) + 1
      column = nint(reply(k + 2:2*k + 1)) + 1
      values = reply(2*k + 2:)
   end subroutine

   ! The run.

   ! Reports an iterate, and says why to stop, or 0 to go on. With no iteration it is the next one.
   integer function cutebench_should_stop(p, x, iteration) result(reason)
      type(cutebench_problem), intent(in) :: p
      real(dp), intent(in) :: x(p%n)
      integer, intent(in), optional :: iteration
      real(dp) :: number, reply(1)
      number = -1
      if (present(iteration)) number = iteration
      call ask(should_stop, [x, number], reply)
      reason = nint(reply(1))
   end function

   ! The text of an option of the method's spec, or else the default.
   function cutebench_option(p, key, default) result(text)
      type(cutebench_problem), intent(in) :: p
      character(*), intent(in) :: key, default
      character(:), allocatable :: text, rest, found
      rest = p%options
      do while (len(rest) > 0)
         call take_string(rest, found)
         call take_string(rest, text)
         if (found == key) return
      end do
      text = default
   end function

   subroutine cutebench_message(p, message)
      type(cutebench_problem), intent(inout) :: p
      character(*), intent(in) :: message
      p%message = trim(message)
   end subroutine

   ! The run is recorded as crashed, once solve returns.
   subroutine cutebench_fail(p, message)
      type(cutebench_problem), intent(inout) :: p
      character(*), intent(in) :: message
      p%message = trim(message)
      p%ending = failure
   end subroutine

   ! The problem is recorded as unsupported, once solve returns.
   subroutine cutebench_refuse(p, reason)
      type(cutebench_problem), intent(inout) :: p
      character(*), intent(in) :: reason
      p%message = trim(reason)
      p%ending = refusal
   end subroutine

   ! A figure of the solver's own, for tables.
   subroutine cutebench_stat(p, name, value)
      type(cutebench_problem), intent(inout) :: p
      character(*), intent(in) :: name
      real(dp), intent(in) :: value
      character(:), allocatable :: rest, found
      integer :: k
      rest = p%names
      do k = 1, size(p%stats)
         call take_string(rest, found)
         if (found == name) exit
      end do
      if (k > size(p%stats)) then
         p%names = p%names//trim(name)//c_null_char
         p%stats = [p%stats, value]
      end if
      p%stats(k) = value
   end subroutine

   ! Solves problems for as long as cutebench sends them. It does not return.
   subroutine cutebench_serve(solve)
      procedure(solver) :: solve
      type(cutebench_problem) :: p
      real(dp), allocatable :: x(:)
      integer(c_int) :: status
      from_cutebench = opened("CUTEBENCH_READ", "rb")
      to_cutebench = opened("CUTEBENCH_WRITE", "wb")
      call send(ready, [0.0_dp, 0.0_dp], "")
      do
         call receive_problem(p)
         x = p%x0
         call solve(p, x)
         flush (output_unit)
         flush (error_unit)
         status = fflush(c_null_ptr)
         if (p%ending == answer) then
            x = [x, real([p%claimed, merge(1, 0, p%infeasible), p%iterations], dp), p%stats]
            call send(answer, x, p%message//c_null_char//p%names)
         else
            call send(p%ending, nothing, p%message//c_null_char)
         end if
      end do
   end subroutine

   ! The transport.

   type(c_ptr) function opened(variable, mode) result(file)
      character(*), intent(in) :: variable, mode
      character(4096) :: path
      call get_environment_variable(variable, path)
      file = fopen(trim(path)//c_null_char, mode//c_null_char)
      if (c_associated(file)) return
      write (error_unit, "(a)") "This is a solver for cutebench: cutebench run -m program:command=PATH"
      call c_exit(1)
   end function

   subroutine send(code, numbers, text)
      integer, intent(in) :: code
      real(dp), intent(in), target, contiguous :: numbers(:)
      character(*), intent(in), target :: text
      real(dp), target :: header(5)
      integer(int64) :: now, rate
      integer(c_size_t) :: written
      call system_clock(now, rate)
      header = [real([version, code, size(numbers), len(text)], dp), real(now - since, dp)/real(rate, dp)]
      written = fwrite(c_loc(header), 8_c_size_t, 5_c_size_t, to_cutebench)
      if (size(numbers) > 0) &
         written = fwrite(c_loc(numbers), 8_c_size_t, size(numbers, kind=c_size_t), to_cutebench)
      if (len(text) > 0) &
         written = fwrite(c_loc(text(1:1)), 1_c_size_t, len(text, kind=c_size_t), to_cutebench)
      if (fflush(to_cutebench) /= 0) call c_exit(0)
   end subroutine

   ! The pipe closes when cutebench has no more problems.
   subroutine read_bytes(block, bytes)
      type(c_ptr), intent(in) :: block
      integer(c_size_t), intent(in) :: bytes
      if (fread(block, 1_c_size_t, bytes, from_cutebench) /= bytes) call c_exit(0)
      call system_clock(since)
   end subroutine

   subroutine read_numbers(numbers)
      real(dp), intent(out), target, contiguous :: numbers(:)
      if (size(numbers) > 0) call read_bytes(c_loc(numbers), 8*size(numbers, kind=c_size_t))
   end subroutine

   ! How many numbers and bytes of text the next message has.
   subroutine read_header(count, length)
      integer, intent(out) :: count, length
      real(dp) :: header(5)
      call read_numbers(header)
      if (nint(header(2)) == halt) call c_exit(0)
      count = nint(header(3))
      length = nint(header(4))
   end subroutine

   subroutine ask(code, numbers, reply)
      integer, intent(in) :: code
      real(dp), intent(in), contiguous :: numbers(:)
      real(dp), intent(out), contiguous :: reply(:)
      integer :: count, length
      !$omp critical (cutebench_pipes)
      call send(code, numbers, "")
      call read_header(count, length)
      if (count > size(reply)) then
         call send(failure, nothing, "an array is shorter than its pattern"//c_null_char)
         call c_exit(1)
      end if
      call read_numbers(reply(:count))
      !$omp end critical (cutebench_pipes)
   end subroutine

   ! For a reply whose size is not known.
   subroutine ask_any(code, numbers, reply)
      integer, intent(in) :: code
      real(dp), intent(in), contiguous :: numbers(:)
      real(dp), allocatable, intent(out) :: reply(:)
      integer :: count, length
      !$omp critical (cutebench_pipes)
      call send(code, numbers, "")
      call read_header(count, length)
      allocate (reply(count))
      call read_numbers(reply)
      !$omp end critical (cutebench_pipes)
   end subroutine

   subroutine ask_pattern(code, numbers, row, column)
      integer, intent(in) :: code
      real(dp), intent(in), contiguous :: numbers(:)
      integer, allocatable, intent(out) :: row(:), column(:)
      real(dp), allocatable :: reply(:)
      call ask_any(code, numbers, reply)
      row = nint(reply(:size(reply)/2)) + 1
      column = nint(reply(size(reply)/2 + 1:)) + 1
   end subroutine

   subroutine take_string(strings, first)
      character(:), allocatable, intent(inout) :: strings
      character(:), allocatable, intent(out) :: first
      first = strings(:index(strings, c_null_char) - 1)
      strings = strings(len(first) + 2:)
   end subroutine

   subroutine receive_problem(p)
      type(cutebench_problem), intent(out) :: p
      real(dp), allocatable :: a(:), of_x(:, :), of_c(:, :)
      character(:), allocatable, target :: text
      integer :: count, length, seeds, k
      call read_header(count, length)
      allocate (a(count))
      allocate (character(length) :: text)
      call read_numbers(a)
      call read_bytes(c_loc(text(1:1)), int(length, c_size_t))
      p%n = nint(a(1))
      p%m = nint(a(2))
      p%tol = a(3)
      p%max_iter = nint(min(a(4), real(huge(0), dp)))
      p%budget = nint(min(a(5), real(huge(0), dp)))
      p%stop_own = a(6) > 0
      p%has_hessian = a(7) > 0
      p%has_hessian_product = a(8) > 0
      p%has_residuals = a(9) > 0
      p%linear_objective = a(10) > 0
      p%noise = a(11)
      p%seed = nint(a(12), int64)
      p%has_gradient = a(14) > 0
      p%has_jacobian = a(15) > 0
      of_x = reshape(a(16:), [p%n, 3])
      of_c = reshape(a(16 + 3*p%n:), [p%m, 4])
      p%x0 = of_x(:, 1)
      p%lower = of_x(:, 2)
      p%upper = of_x(:, 3)
      p%c_lower = of_c(:, 1)
      p%c_upper = of_c(:, 2)
      p%multipliers0 = of_c(:, 3)
      p%linear = of_c(:, 4) > 0
      call take_string(text, p%name)
      p%options = text
      p%message = ""
      p%names = ""
      p%stats = nothing
      call random_seed(size=seeds)
      call random_seed(put=[(int(mod(69069*(p%seed + k)*k, int(huge(0), int64))), k=1, seeds)])
   end subroutine

end module
