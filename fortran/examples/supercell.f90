!> The cloud model without Python:  supercell [CELLS [MINUTES]]
!> A warm bubble grows into a storm in sheared air, on a grid of CELLS by CELLS kilometres. The program prints the
!> strongest updraft and the rain every five minutes. It fails if water is not conserved, or if no storm grows.
program supercell
  use, intrinsic :: iso_fortran_env, only: error_unit
  use gf_kinds, only: dp, wp
  use gf_constants, only: pi
  use gf_status, only: status_done
  use gf_thermodynamics, only: exner
  use gf_environments, only: environment_t, linear_environment
  use gf_transport_grids, only: grid_t, make_grid, open_boundary, wall_boundary
  use gf_bulk_catalogue, only: graupel
  use gf_bulk_schemes, only: scheme_t
  use gf_bulk_presets, only: bulk_scheme
  use gf_cloud_state, only: base_state_t, cloud_options_t, cloud_state_t, make_cloud_state
  use gf_cloud_model, only: choose_step, cloud_model_t, make_cloud_model, step_cloud
  implicit none

  integer, parameter :: nz = 40
  real(wp), parameter :: dx = 1000.0_wp, dz = 500.0_wp  ! [m]
  real(wp), parameter :: frame(2) = [12.0_wp, 0.0_wp]   ! the grid's velocity over the ground [m s-1]
  type(scheme_t) :: scheme
  type(grid_t) :: grid
  type(base_state_t) :: base
  type(cloud_model_t) :: model
  type(cloud_state_t) :: air
  character(len=:), allocatable :: fault
  real(dp) :: left, dt, first_water, residual
  integer :: n, minute, place(3), status

  ! Once: the grid, the environment, the model and its fields.
  n = argument(1, default=32)
  call bulk_scheme("morrison", scheme, fault)
  call make_environment()
  call make_cloud_model(grid, base, cloud_options_t(damping_depth=5000.0_wp, damping_rate=0.003_wp), model, scheme)
  call make_cloud_state(grid, base, count(scheme%carried), frame, air)
  call add_bubble()
  first_water = water_held()

  print "(a)", "time_min  w_max_m_per_s  heaviest_rain_mm"
  do minute = 5, argument(2, default=30), 5
    left = 300.0_dp
    do while (left > 0.0_dp)
      call choose_step(model, air, left, dt, place, status)
      if (status == status_done) call step_cloud(model, real(dt, wp), air, place, status)
      if (status /= status_done) call fail("the model blew up")
      left = left - dt
    end do
    print "(i8, f15.1, f18.2)", minute, maxval(air%w), maxval(air%fallen)
  end do
  residual = (water_held() + dx**2*sum(air%fallen) - air%entered)/first_water - 1.0_dp
  if (abs(residual) > 1.0e3_wp*epsilon(dx)) call fail("water is not conserved")
  if (maxval(air%w) < 5.0_wp) call fail("no storm grew")

contains

  integer function argument(position, default)
    integer, intent(in) :: position, default
    character(len=80) :: text, reason
    integer :: failed

    argument = default
    if (command_argument_count() < position) return
    call get_command_argument(position, text)
    read (text, *, iostat=failed, iomsg=reason) argument
    if (failed /= 0 .or. argument < 5) call fail("give whole numbers of 5 or more, not "//trim(text))
  end function argument

  subroutine fail(reason)
    character(len=*), intent(in) :: reason

    write (error_unit, "(a)") "supercell: "//reason
    stop 1, quiet=.true.
  end subroutine fail

  !> Humid air that cools by 7 K in a kilometre, in a west wind that rises to 25 m/s at 6 km.
  subroutine make_environment()
    real(wp) :: z(2*nz + 1)  ! the faces and the levels, in turn [m]
    real(wp) :: dry_density(2*nz + 1)  ! [kg m-3]
    type(environment_t) :: column
    integer :: k

    z = 0.5_wp*dz*[(k, k=0, 2*nz)]
    column = linear_environment(z, p_surface=1.0e5_wp, t_surface=298.0_wp, lapse_rate=7.0e-3_wp, humidity=0.75_wp, &
                                t_least=215.0_wp)
    dry_density = column%density/(1.0_wp + column%qv)
    grid = make_grid(n, n, [dx, dx], z(::2), [open_boundary, open_boundary, wall_boundary], &
                     dry_density(2::2), dry_density(::2))
    base%pressure = column%p(2::2)
    base%exner = exner(base%pressure)
    base%theta = column%t(2::2)/base%exner
    base%qv = column%qv(2::2)
    base%u = 25.0_wp*min(grid%z/6000.0_wp, 1.0_wp)
    base%v = 0.0_wp*grid%z
  end subroutine make_environment

  !> 3 K warm at its centre, 1.4 km above the middle of the grid.
  subroutine add_bubble()
    real(wp) :: distance
    integer :: i, j, k

    do k = 1, nz
      do j = 1, n
        do i = 1, n
          distance = norm2([dx/8000.0_wp*([i, j] - 0.5_wp*(n + 1)), grid%z(k)/1400.0_wp - 1.0_wp])
          air%theta(i + n*(j - 1), k) = base%theta(k) + 3.0_wp*cos(0.5_wp*pi*min(distance, 1.0_wp))**2
        end do
      end do
    end do
  end subroutine add_bubble

  !> In the air [kg].
  real(dp) function water_held()
    water_held = dx**2*sum(grid%density*grid%dz*sum(sum(real(air%water(:, :, :count(scheme%carried(:graupel))), dp), &
                                                        dim=3), dim=1))
  end function water_held
end program supercell
