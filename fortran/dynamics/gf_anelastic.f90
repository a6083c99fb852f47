!> The anelastic equations of Lipps and Hemler (1982), by third-order Runge-Kutta stages, each made free of divergence
!> by a pressure solve. The loops share their levels among the threads of the caller's parallel region, if there is
!> one, so every thread must make the same calls.
module gf_anelastic
  use omp_lib, only: omp_get_num_threads, omp_get_thread_num
  use gf_kinds, only: wp
  use gf_transport_grids, only: centres, fill_halo, grid_t, halo, periodic_boundary, rise, row_start, x_axis, &
                                y_axis, z_axis
  use gf_fluxes, only: apply_fluxes, boundary_faces, fluxes_t, scalar_flux, stage_fraction
  use gf_momentum, only: momentum_flux
  use gf_forces, only: add_buoyancy, add_drag_and_coriolis, add_hoop_stress, correct_pressure_force, damp, forces_t, &
                       heat
  use gf_open_sides, only: find_side_wind
  use gf_turbulence, only: mixing_t
  use gf_pressure_solver, only: make_solver, solve_pressure, solver_t
  implicit none
  private
  public :: make_dynamics, step_dynamics, solve_buoyant_pressure

  type, public :: dynamics_t
    type(forces_t) :: forces
    type(solver_t) :: solver
    ! Padded, by (point, level, variable of gf_forces, stage): the air that each stage begins with, then the step's end
    real(wp), allocatable :: air(:, :, :, :)    ! [m s-1] or [K]
    real(wp), allocatable :: of_water(:, :)     ! (point, level): its buoyancy, held through the step [m s-2]
    real(wp), allocatable :: phi(:, :)          ! padded: the last stage's pressure perturbation over density [m2 s-2]
    real(wp), allocatable :: sides(:, :, :, :)  ! (face, level, side, axis): the wind across them [m s-1]
  end type dynamics_t

contains

  pure subroutine make_dynamics(grid, forces, self)
    type(grid_t), intent(in) :: grid
    type(forces_t), intent(in) :: forces
    type(dynamics_t), intent(out) :: self

    self%forces = forces
    call make_solver(grid, self%solver)
    associate (nz => grid%n(3))
      allocate (self%air(grid%points, 1 - halo:nz + halo, heat, 4), source=0.0_wp)
      allocate (self%of_water(grid%points, nz), self%phi(grid%points, 1 - halo:nz + halo), source=0.0_wp)
      allocate (self%sides(merge(maxval(grid%n(:2)), 1, grid%n(2) > 1), nz, 2, grid%last_axis), source=0.0_wp)
    end associate
  end subroutine make_dynamics

  !> One step, from the air's first stage to its last. fluxes is the calling thread's own.
  subroutine step_dynamics(grid, dt, frame, mixing, fluxes, self)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in) :: dt, frame(2)  ! [s]; the grid's velocity over the ground [m s-1]
    type(mixing_t), intent(in) :: mixing
    type(fluxes_t), intent(inout) :: fluxes
    type(dynamics_t), intent(inout) :: self
    real(wp), allocatable :: flow(:)
    real(wp) :: h
    integer :: stage, variable

    allocate (flow(grid%points))
    do stage = 1, 3
      h = stage_fraction(stage)*dt
      do variable = x_axis, heat
        if (variable == y_axis .and. grid%last_axis == x_axis) cycle
        if (stage < 3) then
          call carry(grid, h, stage, variable, frame, flow, fluxes, self)
        else
          call carry(grid, h, stage, variable, frame, flow, fluxes, self, mixing%viscosity, mixing%diffusivity)
        end if
      end do
      call find_side_winds(grid, h, stage, frame, self)
      call project(grid, h, stage + 1, self)
    end do
  end subroutine step_dynamics

  !> Take a variable through a stage of length h, on the calling thread's share of the levels: from the step's start,
  !> at the rates of the air that the stage began with. A level gets all its terms while it is in the cache.
  subroutine carry(grid, h, stage, variable, frame, flow, fluxes, self, viscosity, diffusivity)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in) :: h, frame(2)  ! [s], [m s-1]
    integer, intent(in) :: stage, variable
    real(wp), intent(inout) :: flow(grid%points)  ! work space [m s-1]
    type(fluxes_t), intent(inout) :: fluxes
    type(dynamics_t), intent(inout) :: self
    real(wp), intent(in), optional, contiguous :: viscosity(:, :, :), diffusivity(:, :, :)  ! [m2 s-1]
    integer :: first, last, k, axis

    first = 1 + grid%n(3)*omp_get_thread_num()/omp_get_num_threads()
    last = grid%n(3)*(omp_get_thread_num() + 1)/omp_get_num_threads()
    if (variable == z_axis) last = min(last, grid%n(3) - 1)
    do k = first - 1, last
      call find_flux(z_axis, fluxes%top(:, mod(k, 2)))
      if (k < first) cycle
      do axis = x_axis, grid%last_axis
        call find_flux(axis, fluxes%side(:, axis))
      end do
      call finish(self%forces, self%air(:, :, :, stage), self%air(:, k, variable, 1), &
                  self%air(:, k, variable, stage + 1))
    end do

  contains

    subroutine find_flux(along, flux)
      integer, intent(in) :: along
      real(wp), intent(inout) :: flux(grid%points)  ! [as in fluxes_t]
      real(wp) :: steady_shear

      if (variable == heat) then
        call scalar_flux(grid, along, k, grid%first - grid%shift(along), grid%last, self%air(:, :, :z_axis, stage), &
                         self%air(:, :, heat, stage), flux, diffusivity)
        return
      end if
      steady_shear = 0.0_wp
      if (along == z_axis .and. variable /= z_axis .and. k > 0 .and. k < grid%n(3)) then
        steady_shear = self%forces%steady_wind(k + 1, variable) - self%forces%steady_wind(k, variable)
      end if
      call momentum_flux(grid, variable, along, k, self%air(:, :, :z_axis, stage), flow, flux, viscosity, steady_shear)
    end subroutine find_flux

    subroutine finish(forces, now, start, q)
      type(forces_t), intent(in) :: forces
      real(wp), intent(in) :: now(grid%points, 1 - halo:grid%n(3) + halo, heat), start(grid%points)  ! [m s-1 or K]
      real(wp), intent(inout) :: q(grid%points)  ! [m s-1 or K]

      associate (a => grid%first, b => grid%last, air_mass => grid%density(k)*grid%dz(k))
        select case (variable)
        case (heat)
          call apply_fluxes(grid, h, k, a, b, air_mass, grid%per_r, fluxes, start, q)
          call damp(grid, h, forces%damping(k), forces%theta_base(k), q)
        case (z_axis)
          call apply_fluxes(grid, h, k, a, b, grid%density_w(k)*grid%dz_w(k), grid%per_r, fluxes, start, q)
          if (stage > 1) call correct_pressure_force(grid, forces, h, variable, k, now(:, :, heat), self%phi, q)
          call add_buoyancy(grid, forces, h, k, now(:, :, heat), self%of_water, q)
          call damp(grid, h, forces%damping_w(k), 0.0_wp, q)
        case default
          call apply_fluxes(grid, h, k, a, b, air_mass, grid%per_r_side, fluxes, start, q)
          if (stage > 1) call correct_pressure_force(grid, forces, h, variable, k, now(:, :, heat), self%phi, q)
          if (present(viscosity) .and. grid%axisymmetric) call add_hoop_stress(grid, h, viscosity(:, k + halo, 1), q)
          call add_drag_and_coriolis(grid, forces, h, variable, k, frame, now(:, k, x_axis + y_axis - variable), q)
          call damp(grid, h, forces%damping(k), forces%wind_base(k, variable) - frame(variable), q)
        end select
      end associate
    end subroutine finish
  end subroutine carry

  subroutine find_side_winds(grid, h, stage, frame, self)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in) :: h, frame(2)  ! [s], [m s-1]
    integer, intent(in) :: stage
    type(dynamics_t), intent(inout) :: self
    integer :: axis, side

    !$omp do collapse(2) schedule(static)
    do axis = x_axis, grid%last_axis
      do side = 1, 2
        call find_side_wind(grid, axis, side, h, self%forces%wind_base(:, axis) - frame(axis), &
                            self%air(:, :, axis, 1), self%air(:, :, axis, stage), &
                            self%sides(:grid%n(x_axis + y_axis - axis), :, side, axis))
      end do
    end do
    !$omp end do
  end subroutine find_side_winds

  !> Give a stage of the air its winds across the sides. Then apply, for a time h, the pressure gradient that leaves
  !> div(density v) = 0, and fill the halos.
  subroutine project(grid, h, stage, self)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in) :: h  ! [s]
    integer, intent(in) :: stage
    type(dynamics_t), intent(inout) :: self
    integer :: k, axis

    !$omp do schedule(static)
    do k = 1, grid%n(3)
      do axis = x_axis, grid%last_axis
        call set_sides(grid, axis, self%sides(:grid%n(x_axis + y_axis - axis), k, :, axis), self%air(:, k, axis, stage))
      end do
      call find_divergence(grid, h, k, self%air(:, :, :z_axis, stage), self%solver%field(:, :, k))
    end do
    !$omp end do
    call solve(grid, self%solver, self%phi)
    !$omp do schedule(static)
    do k = 1, grid%n(3)
      do axis = x_axis, z_axis
        if (axis == y_axis .and. grid%last_axis == x_axis) cycle
        call subtract_gradient(grid, h, axis, k, self%phi, self%air(:, k, axis, stage))
        call fill_halo(grid, axis, k, self%air(:, :, axis, stage))
      end do
      call fill_halo(grid, centres, k, self%air(:, :, heat, stage))
    end do
    !$omp end do
  end subroutine project

  pure subroutine set_sides(grid, axis, sides, wind)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: axis
    real(wp), intent(in) :: sides(:, :)           ! (face, side) [m s-1]
    real(wp), intent(inout) :: wind(grid%points)  ! [m s-1]
    integer :: near(3), far(3)

    near = boundary_faces(grid, axis, 1)
    far = boundary_faces(grid, axis, 2)
    if (grid%boundary(axis) == periodic_boundary) then
      wind(near(1):near(2):near(3)) = wind(far(1):far(2):far(3))
    else
      wind(near(1):near(2):near(3)) = sides(:, 1)
      wind(far(1):far(2):far(3)) = sides(:, 2)
    end if
  end subroutine set_sides

  !> div(density v)/h on level k [kg m-3 s-2].
  pure subroutine find_divergence(grid, h, k, wind, divergence)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in) :: h  ! [s]
    integer, intent(in) :: k
    real(wp), intent(in) :: wind(grid%points, 1 - halo:grid%n(3) + halo, z_axis)  ! [m s-1]
    real(wp), intent(inout), contiguous :: divergence(:, :)                       ! (column, row) [kg m-3 s-2]
    real(wp) :: sides(2), bottom, top
    integer :: i, j, m, row, start

    sides = grid%density(k)/(h*grid%spacing)
    bottom = grid%density_w(k - 1)/(h*grid%dz(k))
    top = grid%density_w(k)/(h*grid%dz(k))
    row = grid%shift(y_axis)
    do j = 1, grid%n(2)
      start = row_start(grid, j)
      do i = 1, grid%n(1)
        m = start + i
        divergence(i, j) = sides(1)*(wind(m, k, x_axis) - wind(m - 1, k, x_axis)) &
                           + sides(2)*(wind(m, k, y_axis) - wind(m - row, k, y_axis)) &
                           + top*wind(m, k, z_axis) - bottom*wind(m, k - 1, z_axis)
      end do
    end do
    if (.not. grid%axisymmetric) return
    associate (a => grid%first, b => grid%last, rings => divergence(:grid%n(1), 1))
      rings = rings + 0.5_wp*grid%density(k)/h*grid%per_r(a:b)*(wind(a:b, k, x_axis) + wind(a - 1:b - 1, k, x_axis))
    end associate
  end subroutine find_divergence

  !> From the source in the solver's field to phi, padded. Its halo leaves no gradient across a closed or open boundary.
  subroutine solve(grid, solver, phi)
    type(grid_t), intent(in) :: grid
    type(solver_t), intent(inout) :: solver
    real(wp), intent(inout) :: phi(grid%points, 1 - halo:grid%n(3) + halo)  ! [m2 s-2]
    integer :: j, k

    call solve_pressure(solver)
    !$omp do schedule(static)
    do k = 1, grid%n(3)
      do j = 1, grid%n(2)
        phi(row_start(grid, j) + 1:row_start(grid, j) + grid%n(1), k) = solver%field(:grid%n(1), j, k)
      end do
      call fill_halo(grid, centres, k, phi)
    end do
    !$omp end do
  end subroutine solve

  pure subroutine subtract_gradient(grid, h, axis, k, phi, wind)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in) :: h  ! [s]
    integer, intent(in) :: axis, k
    real(wp), intent(in) :: phi(grid%points, 1 - halo:grid%n(3) + halo)  ! [m2 s-2]
    real(wp), intent(inout) :: wind(grid%points)                         ! [m s-1]

    associate (a => grid%first, b => grid%last, s => grid%shift(axis), &
               distance => merge(grid%dz_w(k), grid%spacing(min(axis, y_axis)), axis == z_axis))
      wind(a:b) = wind(a:b) - h/distance*(phi(a + s:b + s, k + rise(axis)) - phi(a:b, k))
    end associate
  end subroutine subtract_gradient

  !> Askelson (2002) eq. 3.3: the pressure over density that the buoyancy of the air's first stage sets up in air at
  !> rest. It is left in phi. At the ground and the top, its gradient balances the buoyancy.
  subroutine solve_buoyant_pressure(grid, self)
    type(grid_t), intent(in) :: grid
    type(dynamics_t), intent(inout) :: self
    real(wp), parameter :: second = 1.0_wp  ! [s]
    integer :: k

    self%air(:, :, :, 2) = 0.0_wp
    do k = 1, grid%n(3)
      if (k < grid%n(3)) call add_buoyancy(grid, self%forces, second, k, self%air(:, :, heat, 1), self%of_water, &
                                           self%air(:, k, z_axis, 2))
      call find_divergence(grid, second, k, self%air(:, :, :z_axis, 2), self%solver%field(:, :, k))
    end do
    call solve(grid, self%solver, self%phi)
  end subroutine solve_buoyant_pressure
end module gf_anelastic
