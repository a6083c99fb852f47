!> The eigenvectors of the pressure equation's vertical operator, in double precision whatever the working one.
module gf_vertical_modes
  use gf_kinds, only: dp
  use gf_transport_grids, only: grid_t
  implicit none
  private
  public :: find_vertical_modes

contains

  !> vectors(:, m) and values(m) solve d/dz(density dv/dz) = value density v, with no gradient at the ground and the
  !> top, and sum(density dz v^2) = 1. The constant mode's value is exactly zero.
  pure subroutine find_vertical_modes(grid, vectors, values, constant)
    type(grid_t), intent(in) :: grid
    real(dp), intent(out) :: vectors(grid%n(3), grid%n(3)), values(grid%n(3))  ! [m kg-1/2], [m-2]
    integer, intent(out) :: constant
    real(dp) :: air_mass(grid%n(3)), coupling(0:grid%n(3)), beside(grid%n(3))
    integer :: m, nz

    nz = grid%n(3)
    air_mass = real(grid%density, dp)*grid%dz
    coupling = real(grid%density_w, dp)/grid%dz_w
    coupling([0, nz]) = 0.0_dp
    ! For v times the root of the air's mass, the operator is a symmetric tridiagonal matrix.
    values = -(coupling(:nz - 1) + coupling(1:))/air_mass
    beside = coupling(1:)/sqrt(air_mass*cshift(air_mass, 1))
    call diagonalise(values, beside, vectors)
    do m = 1, nz
      vectors(:, m) = vectors(:, m)/sqrt(air_mass)
    end do
    constant = maxloc(values, dim=1)
    values(constant) = 0.0_dp
  end subroutine find_vertical_modes

  !> The implicit symmetric QR algorithm, with Wilkinson's shift. beside(k) joins rows k and k + 1.
  pure subroutine diagonalise(diagonal, beside, vectors)
    real(dp), intent(inout) :: diagonal(:), beside(:)  ! the first becomes the eigenvalues [any]
    real(dp), intent(out), contiguous :: vectors(:, :)  ! [1]
    integer, parameter :: most_sweeps = 50  ! two or three find an eigenvalue
    real(dp) :: negligible
    integer :: k, first, last, sweep

    vectors = 0.0_dp
    do k = 1, size(diagonal)
      vectors(k, k) = 1.0_dp
    end do
    negligible = epsilon(negligible)*maxval(abs(diagonal))
    do last = size(diagonal), 2, -1
      do sweep = 1, most_sweeps
        first = 1 + findloc(abs(beside(:last - 1)) <= negligible, .true., dim=1, back=.true.)
        if (first == last) exit
        call chase_bulge(diagonal(first:last), beside(first:last - 1), vectors(:, first:last))
      end do
    end do
  end subroutine diagonalise

  !> One QR sweep: a rotation of the first two rows brings in the shift, and the others restore the band.
  pure subroutine chase_bulge(diagonal, beside, vectors)
    real(dp), intent(inout) :: diagonal(:), beside(:)     ! [any]
    real(dp), intent(inout), contiguous :: vectors(:, :)  ! [1]
    real(dp) :: column(size(vectors, 1)), half_gap, shift, lead, bulge, length, c, s, upper, lower
    integer :: k, n

    n = size(diagonal)
    half_gap = 0.5_dp*(diagonal(n - 1) - diagonal(n))
    shift = diagonal(n) - beside(n - 1)**2/(half_gap + sign(hypot(half_gap, beside(n - 1)), half_gap))
    lead = diagonal(1) - shift
    bulge = beside(1)
    do k = 1, n - 1
      length = hypot(lead, bulge)
      c = lead/length
      s = bulge/length
      if (k > 1) beside(max(1, k - 1)) = length
      upper = diagonal(k)
      lower = diagonal(k + 1)
      diagonal(k) = c**2*upper + 2.0_dp*c*s*beside(k) + s**2*lower
      diagonal(k + 1) = upper + lower - diagonal(k)
      beside(k) = c*s*(lower - upper) + (c**2 - s**2)*beside(k)
      lead = beside(k)
      if (k < n - 1) then
        bulge = s*beside(k + 1)
        beside(k + 1) = c*beside(k + 1)
      end if
      column = vectors(:, k)
      vectors(:, k) = c*column + s*vectors(:, k + 1)
      vectors(:, k + 1) = c*vectors(:, k + 1) - s*column
    end do
  end subroutine chase_bulge
end module gf_vertical_modes
