!> What acts on the air besides its fluxes and the projection, on one padded level at a time. Air is held by
!> (point, level, variable): the wind's components along the three axes, relative to the grid, and then theta.
module gf_forces
  use gf_kinds, only: wp
  use gf_constants, only: gravity
  use gf_transport_grids, only: grid_t, halo, rise, x_axis, y_axis, z_axis
  implicit none
  private
  public :: damping_rate, correct_pressure_force, add_hoop_stress, add_buoyancy, add_drag_and_coriolis, damp

  integer, parameter, public :: heat = 4  ! the variable theta

  !> The environment, and the strength of the forces.
  type, public :: forces_t
    real(wp), allocatable :: theta_base(:)             ! by level [K]
    real(wp), allocatable :: wind_base(:, :)           ! (level, axis), over the ground [m s-1]
    real(wp), allocatable :: steady_wind(:, :)         ! that or zero: its shear is not mixed [m s-1]
    real(wp), allocatable :: damping(:), damping_w(:)  ! of the Rayleigh layer, at 1:nz and 0:nz [s-1]
    real(wp) :: drag                                   ! the ground's drag coefficient [1]
    real(wp) :: coriolis                               ! f [s-1]
  end type forces_t

contains

  !> The Rayleigh layer's rate [s-1], which rises as a sine squared to the top.
  elemental real(wp) function damping_rate(z, top, depth, rate_at_top)
    real(wp), intent(in) :: z, top, depth, rate_at_top  ! [m], [m], [m], [s-1]
    real(wp), parameter :: quarter_turn = acos(0.0_wp)  ! [1]

    damping_rate = rate_at_top*sin(quarter_turn*max(z - (top - depth), 0.0_wp)/max(depth, tiny(z)))**2
  end function damping_rate

  !> The pressure force is theta/theta_base times the gradient that the projection applies (Durran 1989): cold air is
  !> harder to push. The excess is added here, with the pressure of the stage before.
  pure subroutine correct_pressure_force(grid, self, h, axis, k, theta, phi, wind)
    type(grid_t), intent(in) :: grid
    type(forces_t), intent(in) :: self
    real(wp), intent(in) :: h  ! [s]
    integer, intent(in) :: axis, k
    real(wp), intent(in), dimension(grid%points, 1 - halo:grid%n(3) + halo) :: theta, phi  ! [K], [m2 s-2]
    real(wp), intent(inout) :: wind(grid%points)  ! [m s-1]
    real(wp) :: factor, per_base
    integer :: m, s, up

    s = grid%shift(axis)
    up = rise(axis)
    factor = h/merge(grid%dz_w(k), grid%spacing(min(axis, y_axis)), axis == z_axis)
    per_base = 1.0_wp/(self%theta_base(k) + self%theta_base(k + up))
    do m = grid%first, grid%last
      wind(m) = wind(m) - factor*((theta(m, k) + theta(m + s, k + up))*per_base - 1.0_wp) &
                *(phi(m + s, k + up) - phi(m, k))
    end do
  end subroutine correct_pressure_force

  !> The part of the radial wind's viscous force that is not a flux: -K u/r^2.
  pure subroutine add_hoop_stress(grid, h, viscosity, u)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in) :: h, viscosity(grid%points)  ! [s], [m2 s-1]
    real(wp), intent(inout) :: u(grid%points)          ! [m s-1]

    associate (a => grid%first, b => grid%last, r => grid%r)
      u(a:b) = u(a:b)*(1.0_wp - 0.5_wp*h*grid%per_r_side(a:b)**3 &
                       *(r(a:b)*viscosity(a:b) + r(a + 1:b + 1)*viscosity(a + 1:b + 1)))
    end associate
  end subroutine add_hoop_stress

  !> At the top of level k: g theta'/theta_base, and the buoyancy of the water.
  pure subroutine add_buoyancy(grid, self, h, k, theta, of_water, w)
    type(grid_t), intent(in) :: grid
    type(forces_t), intent(in) :: self
    real(wp), intent(in) :: h  ! [s]
    integer, intent(in) :: k
    real(wp), intent(in) :: theta(grid%points, 1 - halo:grid%n(3) + halo)  ! [K]
    real(wp), intent(in) :: of_water(grid%points, grid%n(3))               ! [m s-2]
    real(wp), intent(inout) :: w(grid%points)                              ! [m s-1]

    associate (a => grid%first, b => grid%last, below => (self%theta_base(k)), above => (self%theta_base(k + 1)))
      w(a:b) = w(a:b) + 0.5_wp*h*(gravity/below*(theta(a:b, k) - below) + gravity/above*(theta(a:b, k + 1) - above) &
                                  + of_water(a:b, k) + of_water(a:b, k + 1))
    end associate
  end subroutine add_buoyancy

  !> On u or v. With V the wind over the ground and V0 the environment's, the Coriolis force is -f k x (V - V0), and the
  !> drag on the lowest level is -Cd (|V| V - |V0| V0)/dz, implicit in V. So the environment's own wind lasts.
  pure subroutine add_drag_and_coriolis(grid, self, h, axis, k, frame, across, wind)
    type(grid_t), intent(in) :: grid
    type(forces_t), intent(in) :: self
    real(wp), intent(in) :: h  ! [s]
    integer, intent(in) :: axis, k
    real(wp), intent(in) :: frame(2)              ! the grid's velocity over the ground [m s-1]
    real(wp), intent(in) :: across(grid%points)   ! the other of u and v [m s-1]
    real(wp), intent(inout) :: wind(grid%points)  ! [m s-1]
    real(wp) :: turning, braking, held, own, cross
    integer :: m, other, s, back

    braking = merge(h*self%drag/grid%dz(1), 0.0_wp, k == 1)
    turning = merge(h, -h, axis == x_axis)*self%coriolis
    if (max(braking, abs(turning)) <= 0.0_wp) return
    other = x_axis + y_axis - axis
    s = grid%shift(axis)
    back = grid%shift(other)
    held = norm2(self%wind_base(k, :))*self%wind_base(k, axis)
    do m = grid%first, grid%last
      cross = 0.25_wp*((across(m) + across(m + s)) + (across(m - back) + across(m + s - back))) + frame(other)
      own = wind(m) + frame(axis)
      associate (resistance => braking*sqrt(own**2 + cross**2))
        wind(m) = wind(m) + (turning*(cross - self%wind_base(k, other)) + braking*held - resistance*own) &
                  /(1.0_wp + resistance)
      end associate
    end do
  end subroutine add_drag_and_coriolis

  !> Relax a level towards base, implicitly.
  pure subroutine damp(grid, h, rate, base, q)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in) :: h, rate, base      ! [s], [s-1], [any]
    real(wp), intent(inout) :: q(grid%points)  ! [any]

    if (rate <= 0.0_wp) return
    associate (level => q(grid%first:grid%last))
      level = level - h*rate/(1.0_wp + h*rate)*(level - base)
    end associate
  end subroutine damp
end module gf_forces
