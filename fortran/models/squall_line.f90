!> The two-dimensional cloud model: anelastic dynamics, turbulence, transport of water and bulk microphysics.
module squall_line
  use omp_lib, only: omp_get_max_threads, omp_get_thread_num, omp_set_num_threads
  use kinds, only: wp
  use constants, only: eps, gravity
  use transport, only: advect, make_workspace, workspace_t
  use slab_grids, only: mixing_on_faces, slab_t
  use anelastic, only: dynamics_t, step_dynamics
  use turbulence, only: step_turbulence
  use bulk_catalogue, only: graupel
  use bulk_schemes, only: scheme_t
  use bulk_fields, only: step_fields
  implicit none
  private
  public :: advance_squall_line

  integer, parameter, public :: status_done = 0, status_bad_call = 1, status_not_finite = 2, status_too_fast = 3
  real(wp), parameter :: largest_courant = 2.0_wp  ! the advection is stable to 1.43, and survives brief excursions

  type, public :: cloud_model_t
    type(slab_t) :: slab
    type(scheme_t) :: scheme
    real(wp) :: dt                ! [s]
    logical :: moist              ! if not, there is no water at all
    real(wp) :: viscosity         ! constant, for heat and water too [m2 s-1]; negative for the turbulence closure
    logical :: isotropic          ! the closure has one mixing length
    real(wp) :: intercept_cap     ! on evaporating rain near the leading edge [m-4]; 0 for none
    real(wp) :: cap_reach         ! how near [m]
    real(wp) :: edge_flux         ! the precipitation that marks the leading edge [kg m-2 s-1]
    real(wp), allocatable, dimension(:) :: pressure, exner, qv_base  ! by level
  end type cloud_model_t

contains

  !> Take some steps. scalars holds the potential temperature, the turbulent energy, and the entries of water that
  !> the scheme carries. surface holds the last step's precipitation [kg m-2 s-1] and the sum [kg m-2]. entered gains
  !> the water that came through the sides [kg m-1]. rates, if it has any, receives those of the last step.
  !> Each step leaves lent threads to other work, which may change that number meanwhile. On failure, place is the cell.
  subroutine advance_squall_line(model, steps, lent, dynamics, u, w, scalars, surface, entered, rates, done, place, &
                                 status)
    type(cloud_model_t), intent(in) :: model
    integer, intent(in) :: steps
    integer, intent(inout), volatile :: lent
    type(dynamics_t), intent(inout) :: dynamics
    real(wp), intent(inout), contiguous :: u(:, :), w(:, :), scalars(:, :, :), surface(:, :)
    real(wp), intent(inout) :: entered
    real(wp), intent(out), contiguous :: rates(:, :, :)
    integer, intent(out) :: done, place(2), status
    real(wp), allocatable :: viscosity(:, :, :), diffusivity(:, :, :), buoyancy(:, :), condensate(:, :)
    type(workspace_t), allocatable :: own_work(:)
    real(wp) :: inflow(size(scalars, 3))
    integer :: faults(model%slab%nz), first, masses, threads

    associate (slab => model%slab, nx => model%slab%nx, nz => model%slab%nz)
      allocate (viscosity(nx, nz, 2), diffusivity(nx, nz, 2), source=max(model%viscosity, 0.0_wp))
      allocate (buoyancy(nx, nz), condensate(nx, nz), source=0.0_wp)
      call mixing_on_faces(slab, viscosity, diffusivity, dynamics%mixing, dynamics%mixing_u, dynamics%mixing_w)
    end associate
    masses = merge(count(model%scheme%carried(:graupel)), 0, model%moist)
    first = merge(2, 3, model%viscosity < 0.0_wp)
    threads = omp_get_max_threads()
    call make_own_work(model%slab, threads, size(scalars(:, :, first:), 3), own_work)
    status = status_done
    place = 0
    do done = 0, steps - 1
      call omp_set_num_threads(max(1, threads - lent))
      inflow = 0.0_wp
      !$omp parallel
      if (model%moist) call weigh_water(model, scalars(:, :, 3:2 + masses), condensate, buoyancy)
      if (model%viscosity < 0.0_wp) call mix()
      call step_dynamics(model%slab, model%dt, buoyancy, dynamics, u, w, scalars(:, :, 1))
      call find_faults(model, u, w, scalars(:, :, 1), faults)
      call carry_fields(model, dynamics, own_work, scalars(:, :, first:), inflow(first:))
      !$omp end parallel
      entered = entered + sum(inflow(3:2 + masses))
      if (any(faults > 0)) then
        place(2) = findloc(faults > 0, .true., dim=1)
        place(1) = faults(place(2))
        associate (i => place(1), k => place(2))
          status = merge(status_too_fast, status_not_finite, abs(u(i, k) + w(i, k + 1) + scalars(i, k, 1)) < huge(u))
        end associate
        exit
      end if
      if (.not. model%moist) cycle
      if (done == steps - 1 .and. size(rates) > 0) then
        call precipitate(model, scalars, surface, rates)
      else
        call precipitate(model, scalars, surface)
      end if
    end do
    call omp_set_num_threads(threads)

  contains

    subroutine mix()
      if (model%moist) then
        call step_turbulence(model%slab, model%isotropic, model%dt, model%exner, u, w, scalars(:, :, 1), &
                             scalars(:, :, 3), scalars(:, :, 4), condensate, scalars(:, :, 2), viscosity, diffusivity)
      else
        call step_turbulence(model%slab, model%isotropic, model%dt, model%exner, u, w, scalars(:, :, 1), &
                             condensate, condensate, condensate, scalars(:, :, 2), viscosity, diffusivity)
      end if
      call mixing_on_faces(model%slab, viscosity, diffusivity, dynamics%mixing, dynamics%mixing_u, dynamics%mixing_w)
    end subroutine mix
  end subroutine advance_squall_line

  !> Work space for each thread, if there are enough fields to keep all of them busy with whole ones; or else none.
  subroutine make_own_work(slab, threads, fields, own_work)
    type(slab_t), intent(in) :: slab
    integer, intent(in) :: threads, fields
    type(workspace_t), allocatable, intent(out) :: own_work(:)
    integer :: thread

    allocate (own_work(merge(threads, 0, threads > 1 .and. fields >= 2*threads)))
    do thread = 1, size(own_work)
      call make_workspace(slab%cells, own_work(thread))
    end do
  end subroutine make_own_work

  !> Carry positive fields through the step that the dynamics took. inflow gains what came in of each [q kg m-1].
  !> Threads with work space of their own take whole fields, so none waits for a slower one after each loop.
  !> Without it they share the levels of each field. The result is the same.
  subroutine carry_fields(model, dynamics, own_work, fields, inflow)
    type(cloud_model_t), intent(in) :: model
    type(dynamics_t), intent(inout) :: dynamics
    type(workspace_t), intent(inout) :: own_work(:)
    real(wp), intent(inout), contiguous :: fields(:, :, :), inflow(:)
    integer :: field, thread

    if (size(own_work) == 0) then
      do field = 1, size(fields, 3)
        call advect(model%slab%cells, dynamics%flows, model%dt, .true., dynamics%work, fields(:, :, field), &
                    mixing=dynamics%mixing, entered=inflow(field))
      end do
      return
    end if
    thread = omp_get_thread_num() + 1
    !$omp do schedule(dynamic)
    do field = 1, size(fields, 3)
      !$omp parallel num_threads(1)  ! a team of its own, so that the loops of advect are not shared
      call advect(model%slab%cells, dynamics%flows, model%dt, .true., own_work(thread), fields(:, :, field), &
                  mixing=dynamics%mixing, entered=inflow(field))
      !$omp end parallel
    end do
    !$omp end do nowait
  end subroutine carry_fields

  !> The sum of the condensed mixing ratios, and the buoyancy that it and the vapour give [m s-2].
  subroutine weigh_water(model, water, condensate, buoyancy)
    type(cloud_model_t), intent(in) :: model
    real(wp), intent(in), contiguous :: water(:, :, :)
    real(wp), intent(out), contiguous :: condensate(:, :), buoyancy(:, :)
    integer :: k, s

    !$omp do schedule(static)
    do k = 1, model%slab%nz
      condensate(:, k) = water(:, k, 2)
      do s = 3, size(water, 3)
        condensate(:, k) = condensate(:, k) + water(:, k, s)
      end do
      buoyancy(:, k) = gravity*((1.0_wp/eps - 1.0_wp)*(water(:, k, 1) - model%qv_base(k)) - condensate(:, k))
    end do
    !$omp end do
  end subroutine weigh_water

  !> By level, the first column that is not finite or whose wind is too fast for the step; or 0.
  subroutine find_faults(model, u, w, theta, faults)
    type(cloud_model_t), intent(in) :: model
    real(wp), intent(in) :: u(0:model%slab%nx, model%slab%nz), w(model%slab%nx, 0:model%slab%nz)
    real(wp), intent(in) :: theta(model%slab%nx, model%slab%nz)
    integer, intent(out) :: faults(model%slab%nz)
    real(wp) :: courant(model%slab%nx)
    integer :: k

    !$omp do schedule(static)
    do k = 1, model%slab%nz
      courant = model%dt/model%slab%dx*abs(u(1:, k)) + model%dt/model%slab%dz*abs(w(:, k)) + 0.0_wp*theta(:, k)
      faults(k) = 0
      if (count(courant <= largest_courant) < size(courant)) faults(k) = findloc(courant <= largest_courant, .false., 1)
    end do
    !$omp end do nowait
  end subroutine find_faults

  subroutine precipitate(model, scalars, surface, rates)
    type(cloud_model_t), intent(in) :: model
    real(wp), intent(inout), contiguous :: scalars(:, :, :), surface(:, :)
    real(wp), intent(out), optional, contiguous :: rates(:, :, :)
    real(wp), allocatable :: cap(:), fallen(:)
    integer :: edge, i

    edge = findloc(surface(:, 1) >= model%edge_flux, .true., dim=1, back=.true.)
    allocate (cap(model%slab%nx), fallen(model%slab%nx))
    do i = 1, model%slab%nx
      cap(i) = merge(model%intercept_cap, 0.0_wp, edge > 0 .and. abs(i - edge)*model%slab%dx <= model%cap_reach)
    end do
    associate (slab => model%slab)
      call step_fields(model%scheme, model%dt, spread(slab%dz, 1, slab%nz), spread(model%pressure, 1, 1), &
                       spread(slab%density, 1, 1), scalars(:, :, 1), scalars(:, :, 3:), fallen, model%exner, cap, rates)
    end associate
    surface(:, 1) = fallen/model%dt
    surface(:, 2) = surface(:, 2) + fallen
  end subroutine precipitate
end module squall_line
