!> A step of the cloud model, in a plane, about an axis or in three dimensions: anelastic dynamics, turbulence,
!> transport of water and bulk microphysics. Threads share the dynamics by level, and take the scalars as whole fields.
!> No result depends on their number.
module gf_cloud_model
  use omp_lib, only: omp_get_max_threads, omp_get_thread_num, omp_set_num_threads
  use gf_kinds, only: dp, wp
  use gf_constants, only: eps, gravity
  use gf_status, only: status_done, status_not_finite, status_unstable
  use gf_transport_grids, only: centres, fill_halo, grid_t, halo, pad, row_start, unpad, x_axis, y_axis, z_axis
  use gf_transport, only: advect, make_workspace, workspace_t
  use gf_forces, only: damping_rate, forces_t, heat
  use gf_anelastic, only: dynamics_t, make_dynamics, solve_buoyant_pressure, step_dynamics
  use gf_turbulence, only: deardorff, make_mixing, mixing_t, skamarock, step_turbulence
  use gf_bulk_catalogue, only: cloud, graupel, vapour
  use gf_bulk_schemes, only: scheme_t
  use gf_bulk_fields, only: step_fields
  use gf_cloud_state, only: base_state_t, cloud_options_t, cloud_state_t
  implicit none
  private
  public :: make_cloud_model, choose_step, step_cloud, find_buoyant_pressure

  ! The advection is stable to 1.43 (Wicker and Skamarock 2002), and survives brief excursions.
  real(wp), parameter :: largest_courant = 2.0_wp  ! [1]
  real(wp), parameter :: shortest_step = 1.0e-3_wp  ! below which an adaptive run is given up [s]

  !> All that is made once for a run. It holds nothing that a later step depends on.
  type, public :: cloud_model_t
    type(grid_t) :: grid
    type(base_state_t) :: base
    type(cloud_options_t) :: options
    type(scheme_t) :: scheme
    logical :: moist  ! if not, there is no water at all
    type(dynamics_t) :: dynamics
    type(mixing_t) :: mixing
    type(workspace_t), allocatable :: work(:)  ! by thread
    real(wp), allocatable :: condensate(:, :)  ! (column, level) [kg kg-1]
  end type cloud_model_t

contains

  !> The grid has walls at the ground and the top. Without a scheme, the air is dry.
  subroutine make_cloud_model(grid, base, options, model, scheme)
    type(grid_t), intent(in) :: grid
    type(base_state_t), intent(in) :: base
    type(cloud_options_t), intent(in) :: options
    type(cloud_model_t), intent(out) :: model
    type(scheme_t), intent(in), optional :: scheme
    type(forces_t) :: forces

    model%grid = grid
    model%base = base
    model%options = options
    model%moist = present(scheme)
    model%scheme%carried = .false.
    if (present(scheme)) model%scheme = scheme

    forces%theta_base = base%theta
    forces%wind_base = reshape([base%u, base%v], [grid%n(3), 2])
    forces%steady_wind = merge(forces%wind_base, 0.0_wp, options%steady_wind)
    associate (top => grid%z_w(grid%n(3)), depth => options%damping_depth, rate => options%damping_rate)
      forces%damping = damping_rate(grid%z, top, depth, rate)
      allocate (forces%damping_w(0:grid%n(3)), source=damping_rate(grid%z_w, top, depth, rate))
    end associate
    forces%drag = options%surface_drag
    forces%coriolis = options%coriolis
    call make_dynamics(grid, forces, model%dynamics)
    call make_mixing(grid, options%viscosity, model%mixing)
    allocate (model%condensate(grid%n(1)*grid%n(2), grid%n(3)), source=0.0_wp)
    allocate (model%work(0))
  end subroutine make_cloud_model

  !> The length of the fewest equal steps that the wind allows in the time that is left. place is the cell that sets it.
  subroutine choose_step(model, air, left, dt, place, status)
    type(cloud_model_t), intent(in) :: model
    type(cloud_state_t), intent(in) :: air
    real(dp), intent(in) :: left  ! [s]
    real(dp), intent(out) :: dt   ! [s]
    integer, intent(out) :: place(3), status
    real(wp) :: quickest

    associate (courant => model%options%courant)
      quickest = courant/model%options%longest_step
      place = 1
      call find_quickest(model%grid, air%u, air%v, air%w, 1, model%grid%n(3), quickest, place)
      dt = courant/quickest
    end associate
    status = verdict(quickest, dt >= shortest_step)
    if (status == status_done) dt = left/ceiling(left/dt)
  end subroutine choose_step

  pure integer function verdict(rate, acceptable) result(status)
    real(wp), intent(in) :: rate  ! [s-1]
    logical, intent(in) :: acceptable

    status = status_done
    if (.not. acceptable) status = merge(status_unstable, status_not_finite, rate <= huge(rate))
  end function verdict

  !> Raise quickest to the greatest sum of a cell's Courant numbers in a second, on the levels from bottom to top, and
  !> give that cell's place. The search ends at a cell whose wind is not a number.
  pure subroutine find_quickest(grid, u, v, w, bottom, top, quickest, place)
    type(grid_t), intent(in) :: grid
    real(wp), intent(in), contiguous :: u(0:, :, :), v(:, 0:, :), w(:, :, 0:)  ! [m s-1]
    integer, intent(in) :: bottom, top
    real(wp), intent(inout) :: quickest  ! [s-1]
    integer, intent(inout) :: place(3)
    real(wp) :: rate(grid%n(1)), half(3)
    integer :: j, k, nx

    nx = grid%n(1)
    do k = bottom, top
      half = 0.5_wp/[grid%spacing, grid%dz(k)]
      do j = 1, grid%n(2)
        rate = half(1)*abs(u(:nx - 1, j, k) + u(1:, j, k)) + half(3)*abs(w(:, j, k - 1) + w(:, j, k))
        if (grid%n(2) > 1) rate = rate + half(2)*abs(v(:, j - 1, k) + v(:, j, k))
        if (count(rate <= quickest) == nx) cycle
        place = [findloc(rate <= huge(rate), .false., dim=1), j, k]
        if (place(1) == 0) place(1) = maxloc(rate, dim=1)
        quickest = rate(place(1))
        if (.not. quickest <= huge(quickest)) return
      end do
    end do
  end subroutine find_quickest

  !> One step. If it fails, place is the cell. A source enters the cells of its level, through their tops.
  subroutine step_cloud(model, dt, air, place, status, source_level, source, intercept_cap, rates)
    type(cloud_model_t), intent(inout) :: model
    real(wp), intent(in) :: dt  ! [s]
    type(cloud_state_t), intent(inout) :: air
    integer, intent(out) :: place(3), status
    integer, intent(in), optional :: source_level
    real(wp), intent(in), optional :: source(:, :)                  ! (column, entry) [kg m-2 s-1], [m-2 s-1]
    real(wp), intent(in), optional, contiguous :: intercept_cap(:)  ! as in step_fields [m-4]
    real(wp), intent(out), optional, contiguous :: rates(:, :, :)   ! as in step_fields [kg kg-1 s-1]
    integer :: allowed

    allowed = omp_get_max_threads()
    call omp_set_num_threads(max(1, allowed - air%lent))
    if (size(model%work) < allowed) then
      deallocate (model%work)
      allocate (model%work(allowed))
    end if
    call move_air(model, dt, air, place, status)
    if (status == status_done .and. model%moist) then
      if (present(source)) then
        associate (k => source_level, grid => model%grid)
          air%water(:, k, :) = air%water(:, k, :) + dt/(grid%density(k)*grid%dz(k))*source
        end associate
      end if
      call precipitate(model, dt, air, intercept_cap, rates)
    end if
    call omp_set_num_threads(allowed)
  end subroutine step_cloud

  !> All of a step but the microphysics.
  subroutine move_air(model, dt, air, place, status)
    type(cloud_model_t), intent(inout) :: model
    real(wp), intent(in) :: dt  ! [s]
    type(cloud_state_t), intent(inout) :: air
    integer, intent(out) :: place(3), status
    real(dp) :: inflow(0:size(air%water, 3))
    real(wp) :: quickest(model%grid%n(3))
    integer :: places(3, model%grid%n(3)), field, thread, k

    !$omp parallel private(thread)
    thread = omp_get_thread_num() + 1
    if (.not. allocated(model%work(thread)%stages)) call make_workspace(model%grid, model%work(thread))
    call begin_step(model, air)
    if (model%options%closure .and. model%moist) then
      call mix(air%water(:, :, vapour), air%water(:, :, cloud))
    else if (model%options%closure) then
      call mix(model%condensate, model%condensate)
    end if
    call step_dynamics(model%grid, dt, real(air%frame, wp), model%mixing, model%work(thread)%fluxes, model%dynamics)
    !$omp do schedule(static)
    do k = 1, model%grid%n(3)
      call end_level(model%grid, k, model%dynamics, air)
    end do
    !$omp end do
    !$omp do schedule(static)
    do k = 1, model%grid%n(3)
      quickest(k) = largest_courant/dt
      places(:, k) = 0
      call find_quickest(model%grid, air%u, air%v, air%w, k, k, quickest(k), places(:, k))
    end do
    !$omp end do nowait
    !$omp do schedule(dynamic)
    do field = 0, size(air%water, 3)
      if (field > 0) then
        call carry(air%water(:, :, field), model%work(thread), inflow(field))
      else if (model%options%closure) then
        call carry(air%energy, model%work(thread), inflow(field))
      end if
    end do
    !$omp end do nowait
    !$omp end parallel
    air%entered = air%entered + sum(inflow(1:count(model%scheme%carried(:graupel))))
    k = max(1, findloc(places(1, :) > 0, .true., dim=1))
    place = places(:, k)
    status = verdict(quickest(k), place(1) == 0)

  contains

    subroutine mix(qv, qc)
      real(wp), intent(in), contiguous :: qv(:, :), qc(:, :)  ! [kg kg-1]

      call step_turbulence(model%grid, merge(deardorff, skamarock, model%options%deardorff), &
                           model%options%isotropic, dt, model%base%exner, model%dynamics%forces%steady_wind, &
                           model%dynamics%air(:, :, :z_axis, 1), air%theta, qv, qc, model%condensate, air%energy, &
                           model%mixing)
    end subroutine mix

    subroutine carry(q, work, entered)
      real(wp), intent(inout), contiguous :: q(:, :)  ! [q]
      type(workspace_t), intent(inout) :: work
      real(dp), intent(out) :: entered                ! [q kg]

      call advect(model%grid, model%dynamics%air, dt, .true., work, q, entered, diffusivity=model%mixing%diffusivity)
    end subroutine carry
  end subroutine move_air

  !> Make the state the dynamics' first stage, and weigh its water.
  subroutine begin_step(model, air)
    type(cloud_model_t), intent(inout) :: model
    type(cloud_state_t), intent(in) :: air
    integer :: k

    !$omp do schedule(static)
    do k = 1, model%grid%n(3)
      call begin_level(model%grid, k, air, model%dynamics%air(:, :, :, 1))
      if (model%moist) call weigh_water(model%grid, count(model%scheme%carried(:graupel)), model%base%qv(k), k, &
                                        air%water, model%condensate(:, k), model%dynamics%of_water(:, k))
    end do
    !$omp end do
  end subroutine begin_step

  !> Level k of a stage, from the state.
  subroutine begin_level(grid, k, air, stage)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: k
    type(cloud_state_t), intent(in) :: air
    real(wp), intent(inout) :: stage(grid%points, 1 - halo:grid%n(3) + halo, heat)  ! [m s-1 or K]

    call pad(grid, x_axis, air%u(:, :, k), stage(:, k, x_axis))
    call fill_halo(grid, x_axis, k, stage(:, :, x_axis))
    call pad(grid, z_axis, air%w(:, :, k), stage(:, k, z_axis))
    call fill_halo(grid, z_axis, k, stage(:, :, z_axis))
    call pad(grid, centres, air%theta(:, k), stage(:, k, heat))
    call fill_halo(grid, centres, k, stage(:, :, heat))
    if (grid%last_axis == x_axis) return
    call pad(grid, y_axis, air%v(:, :, k), stage(:, k, y_axis))
    call fill_halo(grid, y_axis, k, stage(:, :, y_axis))
  end subroutine begin_level

  !> Level k of the state, from the dynamics' last stage.
  subroutine end_level(grid, k, dynamics, air)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: k
    type(dynamics_t), intent(in) :: dynamics
    type(cloud_state_t), intent(inout) :: air

    call unpad(grid, x_axis, dynamics%air(:, k, x_axis, 4), air%u(:, :, k))
    if (grid%last_axis == y_axis) call unpad(grid, y_axis, dynamics%air(:, k, y_axis, 4), air%v(:, :, k))
    call unpad(grid, z_axis, dynamics%air(:, k, z_axis, 4), air%w(:, :, k))
    call unpad(grid, centres, dynamics%air(:, k, heat, 4), air%theta(:, k))
    call unpad(grid, centres, dynamics%phi(:, k), air%phi(:, k))
  end subroutine end_level

  !> On level k: the sum of the condensed mixing ratios, and the buoyancy that it and the vapour give.
  pure subroutine weigh_water(grid, masses, qv_base, k, water, condensate, buoyancy)
    type(grid_t), intent(in) :: grid
    integer, intent(in) :: masses, k
    real(wp), intent(in) :: qv_base, water(grid%n(1), grid%n(2), grid%n(3), masses)  ! [kg kg-1]
    real(wp), intent(out) :: condensate(grid%n(1), grid%n(2))                        ! [kg kg-1]
    real(wp), intent(inout) :: buoyancy(grid%points)                                 ! [m s-2]
    integer :: j, s

    do j = 1, grid%n(2)
      condensate(:, j) = water(:, j, k, cloud)
      do s = cloud + 1, masses
        condensate(:, j) = condensate(:, j) + water(:, j, k, s)
      end do
      buoyancy(row_start(grid, j) + 1:row_start(grid, j) + grid%n(1)) &
        = gravity*((1.0_wp/eps - 1.0_wp)*(water(:, j, k, vapour) - qv_base) - condensate(:, j))
    end do
  end subroutine weigh_water

  !> The microphysics of a step.
  subroutine precipitate(model, dt, air, intercept_cap, rates)
    type(cloud_model_t), intent(in) :: model
    real(wp), intent(in) :: dt  ! [s]
    type(cloud_state_t), intent(inout) :: air
    real(wp), intent(in), optional, contiguous :: intercept_cap(:)  ! as in step_fields [m-4]
    real(wp), intent(out), optional, contiguous :: rates(:, :, :)   ! as in step_fields [kg kg-1 s-1]
    real(wp), allocatable :: fell(:), frozen(:)

    allocate (fell(size(air%fallen)), frozen(size(air%fallen)))
    associate (grid => model%grid, base => model%base)
      call step_fields(model%scheme, dt, grid%dz, spread(base%pressure, 1, 1), spread(grid%density, 1, 1), air%theta, &
                       air%water, fell, base%exner, intercept_cap, rates, frozen)
    end associate
    air%fallen = air%fallen + fell
    air%falling = fell/dt
    air%frozen = frozen/dt
  end subroutine precipitate

  !> The part of the pressure perturbation over density that the air's buoyancy sets up.
  subroutine find_buoyant_pressure(model, air, phi)
    type(cloud_model_t), intent(inout) :: model
    type(cloud_state_t), intent(in) :: air
    real(wp), intent(out) :: phi(model%grid%n(1)*model%grid%n(2), model%grid%n(3))  ! [m2 s-2]
    integer :: k

    call begin_step(model, air)
    call solve_buoyant_pressure(model%grid, model%dynamics)
    do k = 1, model%grid%n(3)
      call unpad(model%grid, centres, model%dynamics%phi(:, k), phi(:, k))
    end do
  end subroutine find_buoyant_pressure
end module gf_cloud_model
