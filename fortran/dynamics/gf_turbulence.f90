!> The 1.5-order closure of Deardorff (1980), with his constants or with those that Morrison et al. (2009) use, of
!> Skamarock et al. (2007). It has one mixing length, as in their WRF 2.2, or separate horizontal and vertical ones.
module gf_turbulence
  use gf_kinds, only: wp
  use gf_constants, only: cp_dry, eps, gravity, l_vaporisation, r_dry
  use gf_transport_grids, only: centres, fill_halo, grid_t, halo, periodic_boundary, row_start, x_axis, y_axis, z_axis
  implicit none
  private
  public :: make_mixing, step_turbulence

  ! For an energy e and a mixing length l, K = c_k l e^(1/2). Dissipation is C e^(3/2)/l, where C grows with l.
  type, public :: closure_t
    real(wp) :: c_k                                  ! [1]
    real(wp) :: least_dissipation, most_dissipation  ! C [1]
  end type closure_t
  type(closure_t), parameter, public :: deardorff = closure_t(0.10_wp, 0.19_wp, 0.70_wp)
  type(closure_t), parameter, public :: skamarock = closure_t(0.15_wp, 1.9_wp*0.15_wp, 0.93_wp)

  real(wp), parameter :: c_stable = 0.76_wp         ! in stable air, l is at most c_stable e^(1/2)/N [1]
  real(wp), parameter :: wall_dissipation = 3.9_wp  ! C at the lowest and highest levels: Deardorff (1980) [1]
  real(wp), parameter :: neutral_ratio = 3.0_wp     ! of diffusivity to viscosity, 1/Pr, in neutral air [1]
  real(wp), parameter :: least_steps = 30.0_wp      ! that viscosity takes to cross a cell, for stability [1]
  real(wp), parameter :: least_n2 = 1.0e-20_wp      ! keeps l finite in air that is not stable [s-2]
  real(wp), parameter :: seed = 1.0e-6_wp    ! the energy from which still air can start [m2 s-2]
  real(wp), parameter :: cloudy = 1.0e-5_wp  ! cloud water above which air counts as saturated [kg kg-1]

  !> Nothing mixes through the ground, the top or a side that is not periodic: they are free-slip and insulating.
  !> The fields are padded and at the cells, by (point, level, 0 for the horizontal or 1 for the vertical).
  type, public :: mixing_t
    real(wp), allocatable :: viscosity(:, :, :)    ! [m2 s-1]
    real(wp), allocatable :: diffusivity(:, :, :)  ! for heat and water [m2 s-1]
  end type mixing_t

contains

  !> With one constant viscosity and diffusivity.
  pure subroutine make_mixing(grid, viscosity, mixing)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in) :: viscosity  ! [m2 s-1]
    type(mixing_t), intent(out) :: mixing

    allocate (mixing%viscosity(grid%points, 1 - halo:grid%n(3) + halo, 0:1), source=viscosity)
    allocate (mixing%diffusivity, source=mixing%viscosity)
  end subroutine make_mixing

  !> Add a step's production and dissipation to the turbulent energy, and find the mixing that it gives.
  !> Threads are shared as in gf_anelastic.
  subroutine step_turbulence(grid, closure, isotropic, dt, exner, steady, wind, theta, qv, qc, condensate, energy, &
                             mixing)
    type(grid_t), intent(in) :: grid
    type(closure_t), intent(in) :: closure
    logical, intent(in) :: isotropic
    real(wp), intent(in) :: dt, exner(grid%n(3))  ! [s], [1]
    real(wp), intent(in) :: steady(grid%n(3), 2)  ! a profile of u and v whose shear makes no turbulence [m s-1]
    real(wp), intent(in) :: wind(grid%points, 1 - halo:grid%n(3) + halo, z_axis)  ! [m s-1]
    real(wp), intent(in), dimension(grid%n(1), grid%n(2), grid%n(3)) :: theta  ! [K]
    real(wp), intent(in), dimension(grid%n(1), grid%n(2), grid%n(3)) :: qv, qc, condensate  ! [kg kg-1]
    real(wp), intent(inout) :: energy(grid%n(1), grid%n(2), grid%n(3))  ! e [m2 s-2]
    type(mixing_t), intent(inout) :: mixing
    real(wp), allocatable, dimension(:) :: n2, strain_h, strain_v
    real(wp) :: cell
    integer :: j, k, above, below, a, b, upright

    allocate (n2(grid%n(1)), strain_h(grid%n(1)), strain_v(grid%n(1)))
    !$omp do schedule(static)
    do k = 1, grid%n(3)
      above = min(k + 1, grid%n(3))
      below = max(k - 1, 1)
      cell = (grid%spacing(1)*grid%spacing(grid%last_axis)*grid%dz(k))**(1.0_wp/3.0_wp)
      do j = 1, grid%n(2)
        call find_strain(grid, j, k, (steady(above, :) - steady(below, :))/(grid%z(above) - grid%z(below)), &
                         wind(:, :, x_axis), wind(:, :, y_axis), wind(:, :, z_axis), strain_h, strain_v)
        n2(:) = 1.0_wp/(grid%z(above) - grid%z(below)) &
                *stability(exner(k)*theta(:, j, k), qv(:, j, k), qc(:, j, k), &
                           (theta(:, j, above) - theta(:, j, below))/theta(:, j, k), &
                           qv(:, j, above) - qv(:, j, below), condensate(:, j, above) - condensate(:, j, below))
        a = row_start(grid, j) + 1
        b = row_start(grid, j) + grid%n(1)
        call step_row(grid, closure, isotropic, k, cell, dt, n2, strain_h, strain_v, energy(:, j, k), &
                      mixing%viscosity(a:b, k, 0), mixing%viscosity(a:b, k, 1), &
                      mixing%diffusivity(a:b, k, 0), mixing%diffusivity(a:b, k, 1))
      end do
      do upright = 0, 1
        call fill_halo(grid, centres, k, mixing%viscosity(:, :, upright))
        call fill_halo(grid, centres, k, mixing%diffusivity(:, :, upright))
      end do
    end do
    !$omp end do
  end subroutine step_turbulence

  !> The squared rates of deformation of row j of level k, on which the horizontal and the vertical viscosity work:
  !>   strain_h = 2 (du/dx)^2 + 2 (dv/dy)^2 + (du/dy + dv/dx)^2
  !>   strain_v = 2 (dw/dz)^2 + (du/dz + dw/dx)^2 + (dv/dz + dw/dy)^2
  !> Beside a side that is not periodic, a wind along that side counts as not changing towards it.
  pure subroutine find_strain(grid, j, k, steady_shear, u, v, w, strain_h, strain_v)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: j, k
    real(wp), intent(in) :: steady_shear(2)  ! left out of du/dz and dv/dz [s-1]
    real(wp), intent(in), dimension(grid%points, 1 - halo:grid%n(3) + halo) :: u, v, w  ! [m s-1]
    real(wp), intent(out), dimension(grid%n(1)) :: strain_h, strain_v                   ! [s-2]
    real(wp) :: per_x(grid%n(1)), per_y, per_z  ! turn sums of two centred differences into gradients [m-1]
    real(wp) :: stretch(3), du_dy, du_dz, dv_dx, dv_dz, dw_dx, dw_dy
    integer :: i, m, row, start

    associate (nx => grid%n(1), ny => grid%n(2), nz => grid%n(3))
      per_x = 0.25_wp/grid%spacing(1)
      per_y = 0.25_wp/grid%spacing(2)
      per_z = 0.5_wp/(grid%z(min(k + 1, nz)) - grid%z(max(k - 1, 1)))
      if (grid%boundary(x_axis) /= periodic_boundary) per_x([1, nx]) = 0.0_wp
      if (grid%boundary(y_axis) /= periodic_boundary .and. (j == 1 .or. j == ny)) per_y = 0.0_wp
      stretch = 2.0_wp/[grid%spacing, grid%dz(k)]**2
      row = grid%shift(y_axis)
      start = row_start(grid, j)
      do i = 1, nx
        m = start + i
        du_dz = per_z*(u(m - 1, k + 1) + u(m, k + 1) - u(m - 1, k - 1) - u(m, k - 1)) - steady_shear(1)
        dw_dx = per_x(i)*(w(m + 1, k) + w(m + 1, k - 1) - w(m - 1, k) - w(m - 1, k - 1))
        strain_h(i) = stretch(1)*(u(m, k) - u(m - 1, k))**2
        strain_v(i) = stretch(3)*(w(m, k) - w(m, k - 1))**2 + (du_dz + dw_dx)**2
      end do
      do i = 1, merge(nx, 0, ny > 1)
        m = start + i
        du_dy = per_y*(u(m - 1 + row, k) + u(m + row, k) - u(m - 1 - row, k) - u(m - row, k))
        dv_dx = per_x(i)*(v(m + 1 - row, k) + v(m + 1, k) - v(m - 1 - row, k) - v(m - 1, k))
        dv_dz = per_z*(v(m - row, k + 1) + v(m, k + 1) - v(m - row, k - 1) - v(m, k - 1)) - steady_shear(2)
        dw_dy = per_y*(w(m + row, k) + w(m + row, k - 1) - w(m - row, k) - w(m - row, k - 1))
        strain_h(i) = strain_h(i) + stretch(2)*(v(m, k) - v(m - row, k))**2 + (du_dy + dv_dx)**2
        strain_v(i) = strain_v(i) + (dv_dz + dw_dy)**2
      end do
    end associate
    ! A ring that widens is stretched along itself, at u/r. That strain is counted with the shear.
    associate (a => grid%first, b => grid%last)
      if (grid%axisymmetric) strain_v = strain_v + 0.5_wp*((u(a - 1:b - 1, k) + u(a:b, k))*grid%per_r(a:b))**2
    end associate
  end subroutine find_strain

  !> de/dt = K_mh strain_h + K_mv strain_v - K_hv N^2 - C e^(3/2)/l on one row of level k. The dissipation is implicit.
  pure subroutine step_row(grid, closure, isotropic, k, cell, dt, n2, strain_h, strain_v, e, k_mh, k_mv, k_hh, k_hv)
    type(grid_t), intent(in) :: grid
    type(closure_t), intent(in) :: closure
    logical, intent(in) :: isotropic
    integer, intent(in) :: k
    real(wp), intent(in) :: cell, dt  ! the cube root of a cell's volume [m], [s]
    real(wp), intent(in), dimension(grid%n(1)) :: n2, strain_h, strain_v     ! [s-2]
    real(wp), intent(inout) :: e(grid%n(1))                                  ! [m2 s-2]
    real(wp), intent(out), dimension(grid%n(1)) :: k_mh, k_mv, k_hh, k_hv    ! [m2 s-1]
    real(wp), dimension(grid%n(1)) :: root_e, l_stable
    real(wp) :: dx, deepest, c_k, c_0, c_1, l
    logical :: at_wall
    integer :: i

    dx = grid%spacing(1)
    at_wall = k == 1 .or. k == grid%n(3)
    deepest = merge(cell, grid%dz(k), isotropic)
    c_k = closure%c_k
    c_0 = merge(wall_dissipation, closure%least_dissipation, at_wall)
    c_1 = merge(0.0_wp, (closure%most_dissipation - closure%least_dissipation)/cell, at_wall)
    root_e = sqrt(max(e, seed))
    l_stable = c_stable*root_e/sqrt(max(n2, least_n2))
    k_mv = min(c_k*min(deepest, l_stable)*root_e, grid%dz(k)**2/(least_steps*dt))
    k_hv = (1.0_wp + (neutral_ratio - 1.0_wp)/deepest*min(deepest, l_stable))*k_mv
    if (isotropic) then
      k_mh = min(c_k*min(cell, l_stable)*root_e, dx**2/(least_steps*dt))
      k_hh = (1.0_wp + (neutral_ratio - 1.0_wp)/cell*min(cell, l_stable))*k_mh
    else
      k_mh = min(c_k*dx*root_e, dx**2/(least_steps*dt))
      k_hh = neutral_ratio*k_mh
    end if
    do i = 1, grid%n(1)
      l = min(cell, l_stable(i))
      e(i) = max(0.0_wp, e(i) + dt*(k_mh(i)*strain_h(i) - k_hv(i)*n2(i) + k_mv(i)*strain_v(i))) &
             *l/(l + dt*root_e(i)*(c_0 + c_1*l))
    end do
  end subroutine step_row

  !> The squared buoyancy frequency times the depth over which the changes of ln(theta), vapour and condensate are
  !> given [m s-2]. In cloud it is eq. 36 of Durran and Klemp (1982).
  elemental real(wp) function stability(t, qv, qc, d_log_theta, d_qv, d_condensate)
    real(wp), intent(in) :: t, qv, d_log_theta  ! [K], [kg kg-1], [1]
    real(wp), intent(in) :: qc, d_qv, d_condensate  ! [kg kg-1]
    real(wp) :: moist

    moist = (r_dry*t + l_vaporisation*qv)*(cp_dry*t*d_log_theta + l_vaporisation*d_qv) &
            /(cp_dry*r_dry*t**2 + eps*l_vaporisation**2*qv) - d_qv
    stability = gravity*(merge(moist, d_log_theta + (1.0_wp/eps - 1.0_wp)*d_qv, qc > cloudy) - d_condensate)
  end function stability
end module gf_turbulence
