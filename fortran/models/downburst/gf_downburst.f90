!> The cloud model about an axis, under a source of precipitation, with a step that adapts to the wind.
module gf_downburst
  use gf_kinds, only: dp, wp
  use gf_cloud_state, only: cloud_state_t
  use gf_cloud_model, only: choose_step, cloud_model_t, step_cloud
  use gf_status, only: status_done
  use gf_bulk_catalogue, only: vapour
  implicit none
  private
  public :: advance_downburst

  !> The source, and the weights of the means that are watched.
  type, public :: shaft_t
    integer :: level                     ! the cells that precipitation enters, through their tops
    real(wp), allocatable :: flux(:, :)  ! by ring and entry of water that is carried [kg m-2 s-1], [m-2 s-1]
    real(wp), allocatable :: area(:)     ! each ring's share of the shaft [1]
    real(wp), allocatable :: depth(:)    ! each level's share of the outflow's layer [1]
  end type shaft_t

  !> What is kept of every step. It may point to a caller's own arrays.
  type, public :: tally_t
    ! By (ring, level, field): the integrals over time of u, w, theta and qv at the cells
    real(dp), pointer, contiguous :: integral(:, :, :) => null()  ! [m], [m], [K s], [kg kg-1 s]
    real(dp), pointer, contiguous :: gust(:) => null()       ! the strongest wind at the lowest level, by ring [m s-1]
    real(dp), pointer, contiguous :: gust_time(:) => null()  ! when it blew [s]
    real(dp), pointer :: downdraft => null()                 ! the strongest of the shaft's mean [m s-1]
    real(dp), pointer :: outflow => null()                   ! the strongest of the layer's mean [m s-1]
    real(dp), pointer :: steps => null()                     ! [1]
  end type tally_t

contains

  !> Run through the time that is left until the second of times, but for no more than most_steps. The source's
  !> strength is linear between the two times. If summing, the tally's integrals grow.
  subroutine advance_downburst(model, shaft, times, strength, summing, most_steps, left, air, tally, place, status)
    type(cloud_model_t), intent(inout) :: model
    type(shaft_t), intent(in) :: shaft
    real(dp), intent(in) :: times(2), strength(2)  ! [s], [1]
    logical, intent(in) :: summing
    integer, intent(in) :: most_steps
    real(dp), intent(inout) :: left  ! [s]
    type(cloud_state_t), intent(inout) :: air
    type(tally_t), intent(inout) :: tally
    integer, intent(out) :: place(3), status
    real(wp), allocatable :: source(:, :)
    real(dp) :: dt, share
    integer :: step

    status = status_done
    place = 0
    do step = 1, most_steps
      if (left <= 0.0_dp) exit
      call choose_step(model, air, left, dt, place, status)
      if (status /= status_done) exit
      share = strength(2) + (strength(1) - strength(2))*(left - 0.5_dp*dt)/(times(2) - times(1))
      source = real(share, wp)*shaft%flux
      call step_cloud(model, real(dt, wp), air, place, status, shaft%level, source)
      if (status /= status_done) exit
      left = left - dt
      call watch_extremes(shaft, size(air%theta, 1), size(air%theta, 2), times(2) - left, air%u, air%w, tally)
      if (summing) call integrate(size(air%theta, 1), size(air%theta, 2), dt, air%u, air%w, air%theta, &
                                  air%water(:, :, vapour), tally%integral)
    end do
  end subroutine advance_downburst

  !> Enter the step that ended at time.
  subroutine watch_extremes(shaft, nx, nz, time, u, w, tally)
    type(shaft_t), intent(in) :: shaft
    integer, intent(in) :: nx, nz
    real(dp), intent(in) :: time                      ! [s]
    real(wp), intent(in) :: u(0:nx, nz), w(nx, 0:nz)  ! [m s-1]
    type(tally_t), intent(inout) :: tally
    real(dp) :: wind(nx), outflow(nx), rising(0:nz)
    integer :: k, rings

    wind = 0.5_wp*abs(u(:nx - 1, 1) + u(1:, 1))
    where (wind > tally%gust) tally%gust_time = time
    tally%gust = max(tally%gust, wind)
    outflow = 0.0_dp
    do k = 1, count(shaft%depth > 0.0_wp)
      outflow = outflow + 0.5_wp*shaft%depth(k)*(u(:nx - 1, k) + u(1:, k))
    end do
    tally%outflow = max(tally%outflow, maxval(outflow))
    rings = count(shaft%area > 0.0_wp)
    rising = [(sum(shaft%area(:rings)*w(:rings, k)), k=0, nz)]
    tally%downdraft = max(tally%downdraft, -0.5_dp*minval(rising(:nz - 1) + rising(1:)))
    tally%steps = tally%steps + 1.0_dp
  end subroutine watch_extremes

  pure subroutine integrate(nx, nz, dt, u, w, theta, qv, integral)
    integer, intent(in) :: nx, nz
    real(dp), intent(in) :: dt                                                   ! [s]
    real(wp), intent(in) :: u(0:nx, nz), w(nx, 0:nz), theta(nx, nz), qv(nx, nz)  ! [m s-1], [m s-1], [K], [kg kg-1]
    real(dp), intent(inout) :: integral(nx, nz, 4)                               ! [as in tally_t]

    integral(:, :, 1) = integral(:, :, 1) + 0.5_dp*dt*(u(:nx - 1, :) + u(1:, :))
    integral(:, :, 2) = integral(:, :, 2) + 0.5_dp*dt*(w(:, :nz - 1) + w(:, 1:))
    integral(:, :, 3) = integral(:, :, 3) + dt*theta
    integral(:, :, 4) = integral(:, :, 4) + dt*qv
  end subroutine integrate
end module gf_downburst
